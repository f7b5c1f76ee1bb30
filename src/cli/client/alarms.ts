/** `alarms` and `ack`. */
import { DataType } from "node-opcua";
import { Mistake } from "../../common/failure.ts";
import { printable } from "../../common/printable.ts";
import { didYouMean, quoted } from "../spelling.ts";
import { alarmIds, alarmTable, readAlarmList, readAlarms, type AlarmReading } from "./alarmStates.ts";
import type { Target } from "./connection.ts";
import { nodeIdOf, onlyMeaning } from "./meanings.ts";
import { read } from "./reading.ts";
import { callWithReasons, refusalText } from "./reasons.ts";
import { withSession, type Session } from "./session.ts";

export function listAlarms(target: Target, all: boolean, json: boolean): Promise<number> {
  return withSession(target, async (connected) => {
    const alarms = await readAlarmList(connected, all);
    if (json) console.log(JSON.stringify(alarms));
    else console.log(alarms.length === 0 ? "No alarm is active or waits to be acknowledged." : alarmTable(alarms));
    return 0;
  });
}

async function alarmsNamed(connected: Session, given: string[]): Promise<AlarmReading[]> {
  const { meanings, directory } = connected.names;
  const ids = new Set(await alarmIds(connected));
  const found = given.map((name) => {
    const existing = meanings.of(name, ".Alarm").filter(({ subject }) => ids.has(subject));
    const id = onlyMeaning(name, existing)?.subject;
    if (id !== undefined) return id;
    if (meanings.isTag(name)) throw new Mistake(`${quoted(name)} has no alarm; "alarms --all" lists those that exist`);
    const tags = directory.tags.filter(({ line }) => ids.has(`${line}.Alarm`)).map((tag) => tag.name);
    const hint = didYouMean(name, [...tags, ...ids]) ?? '"alarms --all" lists them';
    throw new Mistake(`${JSON.stringify(name)} is no alarm of this server; ${hint}`);
  });
  return readAlarms(connected, [...new Set(found)]);
}

/** Nothing is acknowledged unless every name is known. An alarm that needs no acknowledgement is no failure. */
export function acknowledge(
  target: Target,
  which: string[] | "all",
  comment: string | undefined,
  json: boolean,
): Promise<number> {
  return withSession(target, async (connected) => {
    const { session } = connected;
    const alarms =
      which === "all"
        ? (await readAlarmList(connected, false)).filter(({ acknowledged }) => !acknowledged)
        : await alarmsNamed(connected, which);
    const eventIds = await read(
      session,
      alarms.map(({ node }) => nodeIdOf(`${node}.EventId`)),
    );
    const answers = await callWithReasons(
      session,
      alarms.map(({ node }, at) => ({
        objectId: nodeIdOf(node),
        methodId: nodeIdOf(`${node}.Acknowledge`),
        inputArguments: [
          { dataType: DataType.ByteString, value: eventIds[at]?.value.value as Buffer },
          { dataType: DataType.LocalizedText, value: { text: comment ?? "" } },
        ],
      })),
    );
    const results = alarms.flatMap((alarm, at) => (answers[at] ? [{ ...alarm, ...answers[at] }] : []));
    if (json) console.log(JSON.stringify(results.map(({ name, node, status }) => ({ name, node, status }))));
    else if (results.length === 0) console.log("No alarm waits to be acknowledged.");
    let exitCode = 0;
    for (const result of results) {
      const { name, status, message } = result;
      // An alarm that has never been active has no event to acknowledge.
      const wasDone =
        status === "BadConditionBranchAlreadyAcked" || (status === "BadEventIdUnknown" && result.acknowledged);
      if (status !== "Good" && !wasDone) {
        console.error(printable(`${name} was not acknowledged: ${refusalText(result)}`));
        exitCode = 1;
      } else if (!json) {
        const unused = comment === undefined ? "" : ", so the comment was not stored";
        console.log(
          printable(wasDone ? `${name} needs no acknowledgement${unused}` : `acknowledged ${name}: ${message ?? ""}`),
        );
      }
    }
    return exitCode;
  });
}
