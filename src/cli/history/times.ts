import { Mistake } from "../../common/failure.ts";
import { duration } from "../../config/values.ts";
import { ticksOf, type Ticks } from "../../history/model.ts";

const TIME = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d)(?:(:\d\d)(?:[.,](\d{1,9}))?)?)? ?(Z|[+-]\d\d:?\d\d)?$/i;

/** The value of --from or --to: a time, or an age. */
export function timeNamed(option: string, text: string | undefined): Ticks | undefined {
  if (text === undefined) return undefined;
  const agoNs = duration("0ms", "36500d").safeParse(text).data;
  if (agoNs !== undefined) return ticksOf({ ms: Date.now() - Math.round(agoNs / 1e6), extraNs: 0 });
  const [, day = "", minute = "00:00", second = ":00", fraction = "", zone = ""] = TIME.exec(text.trim()) ?? [];
  const ms = Date.parse(`${day}T${minute}${second}${zone.toUpperCase()}`);
  // Date.parse takes 30 February for a day in March.
  if (Number.isNaN(ms) || !new Date(`${day}T00:00Z`).toISOString().startsWith(day))
    throw new Mistake(
      `--${option} cannot be "${text}"; it takes a time such as 2031-03-09T06:00, or an age such as 8h`,
    );
  return ticksOf({ ms, extraNs: Number(fraction.padEnd(9, "0")) });
}
