"""Imports DI and then the given NodeSets into an asyncua server that never listens, and prints what that made of them."""

import asyncio
import dataclasses
import json
import sys

from asyncua import Server, ua


async def main(di, *paths):
    server = Server()
    await server.init()
    # asyncua cannot place some nodes of the DI NodeSet itself, which have no parent.
    await server.import_xml(di, strict_mode=False)
    counts = [len(await server.import_xml(path, strict_mode=True)) for path in paths]
    types = await server.get_namespace_index("urn:pcidio-opcua:types")

    def node(name):
        return server.get_node(ua.NodeId(name, types))

    await server.load_data_type_definitions()
    found = {
        "nodes": counts,
        "cardBase": (await (await node("CardType").get_parent()).read_browse_name()).Name,
        "startTakes": [each.Name for each in await node("TimerType.Start.InputArguments").read_value()],
        "batchFields": [field.name for field in dataclasses.fields(ua.ChangeBatchDataType)],
    }
    print(json.dumps(found))


asyncio.run(main(*sys.argv[1:]))
