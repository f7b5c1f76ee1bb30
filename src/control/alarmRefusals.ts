/** The status and the reason for each command that an alarm refuses. They are the same in every interface. */
import type { AlarmRefusal } from "../alarms/alarm.ts";
import { refusal, type Refusal } from "./outcomes.ts";

const badComment = (reason: string): Refusal => ({ ...refusal("BadInvalidArgument", reason), argument: 1 });

export const ALARM_REFUSALS: Record<AlarmRefusal, Refusal> = {
  disabled: refusal("BadConditionDisabled", "the alarm is disabled"),
  alreadyDisabled: refusal("BadConditionAlreadyDisabled", "the alarm is disabled already"),
  alreadyEnabled: refusal("BadConditionAlreadyEnabled", "the alarm is enabled already"),
  unknownEvent: refusal("BadEventIdUnknown", "that is not a recent event of this alarm"),
  alreadyAcknowledged: refusal("BadConditionBranchAlreadyAcked", "the alarm is acknowledged already"),
  alreadyShelved: refusal("BadConditionAlreadyShelved", "the alarm is shelved already"),
  notShelved: refusal("BadConditionNotShelved", "the alarm is not shelved"),
  badShelvingTime: refusal("BadShelvingTimeOutOfRange", "an alarm can be shelved for up to 7 days"),
  noComment: badComment("the comment is empty; to remove the last one, send an empty text with a locale"),
  longComment: badComment("a comment has up to 1,024 characters, and its locale up to 64"),
};
