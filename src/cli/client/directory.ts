/** Asks a server for its cards and its tags. */
import { NodeClass, type ClientSession } from "node-opcua";
import { DEVICE_SET, NAMESPACE } from "../../opcua/namespaces.ts";
import { nodeIdOf, tagIdOf, type Directory, type Tag } from "./meanings.ts";
import { browse, readMembers } from "./reading.ts";

async function readCards(session: ClientSession): Promise<string[]> {
  const devices = (await browse(session, [DEVICE_SET])).flat();
  return devices.flatMap(({ nodeId }) => (nodeId.namespace === NAMESPACE.instances ? [String(nodeId.value)] : []));
}

async function readTags(session: ClientSession): Promise<Tag[]> {
  const found: Omit<Tag, "line">[] = [];
  for (let folders = [{ nodeId: nodeIdOf("Tags"), path: [] as string[] }]; folders.length > 0;) {
    const contents = await browse(
      session,
      folders.map(({ nodeId }) => nodeId),
    );
    folders = folders.flatMap(({ path }, at) =>
      (contents[at] ?? []).flatMap(({ nodeId, nodeClass, browseName }) => {
        const name = browseName.name ?? "";
        if (nodeClass === NodeClass.Object) return [{ nodeId: nodeIdOf(String(nodeId.value)), path: [...path, name] }];
        if (nodeId.value === tagIdOf({ name })) found.push({ name, folder: path.join("/") });
        return [];
      }),
    );
  }
  const members = await readMembers(session, found.map(tagIdOf), ["Line"]);
  // A reload may have removed a tag since it was browsed.
  return found.flatMap((tag, at) => {
    const line = members[at]?.Line;
    return typeof line === "string" ? [{ ...tag, line }] : [];
  });
}

export async function readDirectory(session: ClientSession): Promise<Directory> {
  const [cards, tags] = await Promise.all([readCards(session), readTags(session)]);
  return { cards, tags };
}
