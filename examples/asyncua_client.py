"""A tour of a simulated 96H from Python: pip install asyncua, npm start, then run this with the server's URL."""

import asyncio
import sys

from asyncua import Client, ua


class Inbox:
    def __init__(self):
        self.values = asyncio.Queue()
        self.events = asyncio.Queue()

    def datachange_notification(self, node, value, data):
        self.values.put_nowait(data.monitored_item.Value)

    def event_notification(self, event):
        self.events.put_nowait(event)


async def tour(url):
    async with Client(url, timeout=30) as client:

        def node(name):
            return client.get_node(f"ns=2;s={name}")

        async def call(owner, method, *arguments):
            return await node(owner).call_method(node(f"{owner}.{method}"), *arguments)

        card = await client.nodes.objects.get_child(["3:DeviceSet", "2:Card0"])
        level = [card]
        for _ in ("connectors", "ports", "lines"):
            children = [child for parent in level for child in await parent.get_children_descriptions()]
            level = [client.get_node(child.NodeId) for child in children if child.BrowseName.NamespaceIndex == 2]
        print("lines:", len(level))

        # A sampling interval of 0 and a deep queue give every edge.
        inbox = Inbox()
        subscription = await client.create_subscription(10, inbox)
        await subscription.subscribe_data_change(node("Card0.P2B0"), queuesize=1000, sampling_interval=0)
        await inbox.values.get()

        await call("Card0.Sim", "Wire", "P1A1", "P2B0")
        for value in (True, False, True):
            await node("Card0.P1A1").write_value(value)
        print("wired input:", await node("Card0.P2B0").read_value())
        print("changes:", [(await inbox.values.get()).Value.Value for _ in range(3)])

        # 2 MHz / (20 x 1000) is 100 Hz, and 0x0C gives INT2 to the timer.
        await subscription.subscribe_events(card, client.get_node("ns=4;s=InterruptEventType"), queuesize=1000)
        await call("Card0.Interrupts", "Start", ua.UInt16(20), ua.UInt16(1000), ua.Byte(0x0C))
        for _ in range(3):
            event = await inbox.events.get()
            print("interrupt:", event.Channel, event.Source, event.Sequence)
        await call("Card0.Interrupts", "Stop")


asyncio.run(asyncio.wait_for(tour(sys.argv[1] if len(sys.argv) > 1 else "opc.tcp://127.0.0.1:4840"), 60))
