/** The entry to the patches of the services. Where two of them wrap one method, the later one runs first. */
import type { AddressSpace, OPCUAServer } from "node-opcua";
import { patchCancel } from "./cancel.ts";
import { patchDefaults } from "./defaults.ts";
import { patchDiscovery } from "./discovery.ts";
import { patchKeepAlives } from "./keepAliveLimit.ts";
import { patchDiagnostics } from "./lazyDiagnostics.ts";
import { patchResultSizes } from "./resultSizes.ts";
import { internalsOf } from "./serverInternals.ts";

export function patchServices(server: OPCUAServer): void {
  const internals = internalsOf(server);
  patchDiagnostics(server.engine.addressSpace as AddressSpace);
  patchDiscovery(server);
  patchDefaults(internals);
  patchCancel(internals);
  patchKeepAlives(internals);
  patchResultSizes(internals);
}
