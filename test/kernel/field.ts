/** The field side of an emulated card, worked through QEMU's monitor. The guest's kernel has no part in it. */
import { BENCH_ADDRESS, type Guest } from "./guest.ts";

/** enum bench_request, of native/test/bench_card.h. */
const REQUESTS = [
  "powerOn",
  "drive",
  "wire",
  "fault",
  "pins",
  "control",
  "intcsr",
  "beginTrace",
  "writes",
  "write",
  "moved",
  "violations",
] as const;

export type Field = (
  card: { index: number },
  request: (typeof REQUESTS)[number],
  a?: number,
  b?: number,
) => Promise<number>;

export async function fieldOf(guest: Guest): Promise<Field> {
  const port = Number((await guest.run(`cat /sys/bus/pci/devices/${BENCH_ADDRESS}/resource`)).split(" ")[0]);
  return async ({ index }, request, a = 0, b = 0) => {
    await guest.monitor(`o /w ${port} ${(index << 24) | (REQUESTS.indexOf(request) << 16) | (a << 8) | b}`);
    return Number((await guest.monitor(`i /w ${port}`)).split("=")[1]);
  };
}
