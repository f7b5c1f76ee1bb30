"""The tour from Python: tour.py URL USER, with the password in OPCUA_PASSWORD. See docs/clients.md."""

import asyncio
import os
import sys
from datetime import datetime, timedelta, timezone

from asyncua import Client, ua
from asyncua.crypto.security_policies import SecurityPolicyBasic256Sha256


class Inbox(asyncio.Queue):
    def datachange_notification(self, node, value, data):
        self.put_nowait(value)

    def event_notification(self, event):
        self.put_nowait(event)

    async def take(self, count):
        return [await self.get() for _ in range(count)]


def show(step, values):
    print(f"{step}:", *(str(value).lower() if isinstance(value, bool) else value for value in values))


async def tour(url, user):
    client = Client(url, timeout=30)
    client.application_uri = "urn:example:tour"
    client.set_user(user)
    client.set_password(os.environ["OPCUA_PASSWORD"])
    await client.set_security(SecurityPolicyBasic256Sha256, "client.der", "key.der", server_certificate="server.der")

    def node(name):
        return client.get_node(f"ns=2;s={name}")

    async def call(owner, method, *arguments):
        return await node(owner).call_method(node(f"{owner}.{method}"), *arguments)

    async def watch(name):
        """A sampling interval of 0 and a deep queue give every edge."""
        inbox = Inbox()
        subscription = await client.create_subscription(10, inbox)
        await subscription.subscribe_data_change(node(name), queuesize=1000, sampling_interval=0)
        return inbox

    async with client:
        port = await client.nodes.objects.get_child(["3:DeviceSet", "2:Card0", "2:CN1", "2:P1A"])
        names = [child.BrowseName for child in await port.get_children_descriptions()]
        show("browse", [name.Name for name in names if name.NamespaceIndex == 2])
        show("read", [await node("Card0.CN1.ControlWord").read_value()])

        await call("Card0.Sim", "Wire", "P1A1", "P2B0")
        show("call", [f"{await call('Card0.Timer', 'StartPeriod', 10.0):g}"])

        await client.load_data_type_definitions()
        edges, batches = await watch("Card0.P2B0"), await watch("Card0.Changes")
        levels, changes = await edges.take(1), (await batches.get()).Changes[-1:]
        for value in (True, False, True):
            await node("Card0.P1A1").write_value(value)
        show("write", [await node("Card0.P2B0").read_value()])
        show("subscribe", levels + await edges.take(3))
        while len(changes) < 4:
            changes += (await batches.get()).Changes
        show("changes", [change.Value.hex() for change in changes])

        events = Inbox()
        subscription = await client.create_subscription(10, events)
        await subscription.subscribe_events(node("Card0"), client.get_node("ns=4;s=InterruptEventType"), queuesize=1000)
        await call("Card0.Interrupts", "SetControl", ua.Byte(0x0C))  # gives INT2 to the timer
        show("events", [f"{event.Source}#{event.Sequence}" for event in await events.take(3)])
        await call("Card0.Interrupts", "Stop")

        now = datetime.now(timezone.utc)
        past = await node("Card0.P2B0").read_raw_history(now - timedelta(hours=1), now, return_bounds=False)
        show("history", [each.Value.Value for each in past if each.StatusCode.is_good()])


asyncio.run(asyncio.wait_for(tour(*sys.argv[1:]), 100))
