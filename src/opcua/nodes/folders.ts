/** The folder Tags, and the folders in it. A folder exists while it holds a tag. */
import type { AddressSpace, UAObject } from "node-opcua";
import { NAMESPACE } from "../namespaces.ts";
import { instanceId } from "./instance.ts";
import type { ModelChanges } from "./modelChanges.ts";
import type { Steps } from "./steps.ts";

const parentOf = (path: string): string | undefined =>
  path.includes("/") ? path.slice(0, path.lastIndexOf("/")) : undefined;

export class Folders {
  readonly #root: UAObject;
  readonly #changes: ModelChanges;
  /** By path. A folder comes after its parent. */
  readonly #folders = new Map<string, UAObject>();

  constructor(addressSpace: AddressSpace, changes: ModelChanges) {
    this.#changes = changes;
    this.#root = this.#add(addressSpace.rootFolder.objects, "Tags", "Tags");
    this.#root.setDescription("The lines that the configuration gives a tag.");
  }

  /** A tag's NodeId has a dot after "Tags", and a level is never empty. So no name can give one of these NodeIds twice. */
  #add(parent: UAObject, id: string, name: string): UAObject {
    const folder = parent.addressSpace.getNamespace(NAMESPACE.instances).addObject({
      nodeId: instanceId(id),
      browseName: { name, namespaceIndex: NAMESPACE.instances },
      typeDefinition: "FolderType",
      organizedBy: parent,
    });
    this.#changes.watch(folder, `${id}//NodeVersion`);
    return folder;
  }

  /** It is made if it does not exist. With no path, it is Tags itself. */
  at(path: string | undefined): UAObject {
    if (path === undefined) return this.#root;
    const known = this.#folders.get(path);
    if (known !== undefined) return known;
    const parent = this.at(parentOf(path));
    const folder = this.#add(parent, `Tags/${path}`, path.slice(path.lastIndexOf("/") + 1));
    this.#folders.set(path, folder);
    this.#changes.added(folder, parent);
    return folder;
  }

  /** Removes each folder that is not on one of these paths. It must hold no tag by now. */
  *keepOnly(paths: Iterable<string | undefined>): Steps {
    const used = new Set<string>();
    for (let path of paths) for (; path !== undefined && !used.has(path); path = parentOf(path)) used.add(path);
    for (const [path, folder] of [...this.#folders].reverse()) {
      if (used.has(path)) continue;
      this.#changes.remove(folder, this.at(parentOf(path)));
      this.#folders.delete(path);
      yield;
    }
  }
}
