/** The nodes of namespace 2 as NodeSet2 XML, built by the code that builds them for a server. */
import { AddressSpace, generateAddressSpace } from "node-opcua";
import type { Alarms } from "../../alarms/alarms.ts";
import { Locks } from "../../control/locks.ts";
import type { HistorySettings } from "../../history/model.ts";
import type { Io } from "../../io/io.ts";
import { populate } from "./addressSpace.ts";
import { runAtOnce } from "./steps.ts";
import { Bindings } from "../services/bindings.ts";
import { Sources } from "../services/history/sources.ts";
import { NAMESPACE, NODESETS } from "../namespaces.ts";

/** What XML 1.0 cannot hold, even as a character reference. A description that was pasted from elsewhere may have it. */
const NOT_XML = /[^\t\n\r\x20-\ud7ff\ue000-\ufffd\u{10000}-\u{10ffff}]/gu;

/** `start` starts `io`, whose first scan tells which lines are writable. */
export async function instanceNodeSet(
  io: Io,
  alarms: Alarms,
  history: HistorySettings | undefined,
  start: () => void,
): Promise<string> {
  const addressSpace = AddressSpace.create();
  addressSpace.registerNamespace("urn:pcidio-opcua:server");
  await generateAddressSpace(addressSpace, NODESETS);
  const { conditions } = populate(addressSpace, new Bindings(), { io, alarms, locks: new Locks(io.cards) });
  conditions.makeAllMembers();
  runAtOnce(addressSpace, new Sources(addressSpace, io.cards).reconcile(history));
  start();
  const xml = addressSpace.getNamespace(NAMESPACE.instances).toNodeset2XML().replace(NOT_XML, " ");
  // asyncua refuses a model's date that has a fraction of a second.
  return `${xml.replace(/(<[^>]* PublicationDate="[^".]+)\.\d+Z/g, "$1Z")}\n`;
}
