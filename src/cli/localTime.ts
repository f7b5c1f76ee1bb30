/** Times in the time zone of this computer, or of TZ. */
import { timeOf, type Ticks } from "../history/model.ts";

function wallClockAt(ms: number): string {
  return new Date(ms - new Date(ms).getTimezoneOffset() * 60_000).toISOString().slice(0, -1);
}

/** For people, as 2031-03-09 06:00:03. */
export function clockText(time: Date | string): string {
  return wallClockAt(new Date(time).getTime()).slice(0, 19).replace("T", " ");
}

/** ISO 8601 with all seven decimals. The offset tells apart the two hours that the end of summer time repeats. */
export function localTimeText(ticks: Ticks): string {
  const { ms, extraNs } = timeOf(ticks);
  const minutes = -new Date(ms).getTimezoneOffset();
  const offset = new Date(Math.abs(minutes) * 60_000).toISOString().slice(11, 16);
  return `${wallClockAt(ms)}${String(extraNs / 100).padStart(4, "0")}${minutes < 0 ? "-" : "+"}${offset}`;
}
