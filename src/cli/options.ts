/** The options that several commands share. */
import { DEFAULT_SYSFS } from "../pci/devices.ts";

export const config = { type: "string", alias: "c", requiresArg: true, describe: "The configuration file" } as const;
export const requiredConfig = { ...config, demandOption: true } as const;
export const json = { type: "boolean", default: false, describe: "Print JSON" } as const;
export const sysfs = {
  type: "string",
  requiresArg: true,
  default: DEFAULT_SYSFS,
  describe: "Where sysfs is mounted",
} as const;
export const simulate = {
  type: "boolean",
  implies: "config",
  describe: 'Use the simulation of that file, which "serve --simulate" runs',
} as const;
export const force = { type: "boolean", default: false, describe: "Replace the file, whatever it holds" } as const;
