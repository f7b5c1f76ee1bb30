/** The part of a value that a client has asked for. node-opcua's own function for this makes a new value each time. */
import { TimestampsToReturn, type DataValue } from "node-opcua";

export const wantsServerTime = (wanted: TimestampsToReturn): boolean =>
  wanted === TimestampsToReturn.Server || wanted === TimestampsToReturn.Both;

/** Makes `target` a shallow copy of `value`, with only the wanted timestamps. */
export function copyWanted(value: DataValue, wanted: TimestampsToReturn, target: DataValue): void {
  const hasSource = wanted === TimestampsToReturn.Source || wanted === TimestampsToReturn.Both;
  const hasServer = wantsServerTime(wanted);
  target.value = value.value;
  target.statusCode = value.statusCode;
  target.sourceTimestamp = hasSource ? value.sourceTimestamp : null;
  target.sourcePicoseconds = hasSource ? value.sourcePicoseconds : 0;
  target.serverTimestamp = hasServer ? value.serverTimestamp : null;
  target.serverPicoseconds = hasServer ? value.serverPicoseconds : 0;
}
