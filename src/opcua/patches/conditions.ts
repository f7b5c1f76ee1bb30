/** Patches for conditions, which are the alarms of OPC UA. */
import { EventData, type AddressSpace } from "node-opcua";
import { applyPatch, replaces, uses } from "./apply.ts";
import { patchConditionFilters } from "./conditionEvent.ts";

interface MethodInternals {
  _asyncExecutionFunction: unknown;
}

export function checkConditionEvents(): void {
  applyPatch("conditionEvents", uses(EventData.prototype, "_createValue"));
  patchConditionFilters();
}

export function prepareConditions(addressSpace: AddressSpace): void {
  addressSpace.installAlarmsAndConditionsService();
  // That call also binds the other methods of the types, such as Acknowledge.
  for (const typeName of ["ConditionType", "AcknowledgeableConditionType"]) {
    for (const method of addressSpace.findEventType(typeName)?.getMethods() ?? [])
      if (method.browseName.name?.startsWith("ConditionRefresh") !== true)
        applyPatch(
          "unboundConditionMethods",
          replaces(method as unknown as MethodInternals, () => ({ _asyncExecutionFunction: undefined })),
        );
  }
  const { server } = addressSpace.rootFolder.objects;
  applyPatch("conditionEvents", uses(server, "_bubble_up_event"));
}
