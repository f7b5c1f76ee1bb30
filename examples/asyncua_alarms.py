"""Alarms from Python: serve examples/simulated.yaml, then run this with the server's URL."""

import asyncio
import sys

from asyncua import Client, ua

ALARM = "Card0.P1B1.Alarm"


class Inbox(asyncio.Queue):
    def event_notification(self, event):
        self.put_nowait(event)


async def tour(url):
    async with Client(url, timeout=30) as client:
        inbox = Inbox()
        subscription = await client.create_subscription(10, inbox)
        kind = client.get_node(ua.ObjectIds.OffNormalAlarmType)
        await subscription.subscribe_alarms_and_conditions(client.get_node("ns=2;s=Card0"), kind, queuesize=1000)

        async def call(owner, method, *arguments):
            await client.get_node(f"ns=2;s={owner}").call_method(client.get_node(f"ns=2;s={owner}.{method}"), *arguments)

        async def show(step, *fields):
            while (event := await inbox.get()).NodeId != ua.NodeId(ALARM, 2):
                pass
            print(f"{step}:", *(getattr(getattr(event, field), "Text", getattr(event, field)) for field in fields))
            return event

        await call("Card0.Sim", "SetInput", "P1B1", True)
        raised = await show("raised", "Message", "Severity", "ActiveState/Id")
        await call(ALARM, "AddComment", raised.EventId, ua.LocalizedText("On my way"))
        await show("commented", "Comment")

        # A client that has just connected asks for the alarms that still stand.
        conditions = client.get_node(ua.ObjectIds.ConditionType)
        await conditions.call_method("0:ConditionRefresh", ua.UInt32(subscription.subscription_id))
        standing = await show("refreshed", "Retain")
        await call(ALARM, "Acknowledge", standing.EventId, ua.LocalizedText("Seen"))
        await show("acknowledged", "AckedState/Id")

        await call(f"{ALARM}.ShelvingState", "TimedShelve", 60000.0)
        await show("shelved", "SuppressedOrShelved")
        await call(ALARM, "Disable")
        await show("disabled", "EnabledState/Id", "Retain")


asyncio.run(asyncio.wait_for(tour(sys.argv[1] if len(sys.argv) > 1 else "opc.tcp://127.0.0.1:4840"), 60))
