/** A card as its user describes it, and the same as the engine wants it. */
import { basename, join } from "node:path";
import { LIMITS, type Flag, type Named } from "../engine/abi.ts";
import { readPins, type CardConfig } from "../engine/cardConfig.ts";
import type { Model } from "../engine/models.ts";
import { Failure } from "../failure.ts";
import { checkedDevicePath } from "../pci/devices.ts";
import { ALL_INPUTS, emptyImage, layoutOf, setSpan, type Line, type Port } from "./layout.ts";

export const SIMULATED = "simulated";

export function isComedi(device: string): boolean {
  return device.startsWith("/dev/");
}

export interface AlarmSettings {
  normal: boolean;
  severity: number;
  message: string | undefined;
  delayNs: number;
}

export interface LineSettings {
  line: Line;
  tag: string | undefined;
  description: string | undefined;
  invert: boolean;
  initial: boolean;
  safe: boolean | "hold";
  debounceNs: number;
  stretchNs: number;
  alarm: AlarmSettings | undefined;
}

export interface CardSettings {
  name: string;
  model: Model;
  /** SIMULATED, a PCI address, or Comedi's device. */
  device: string;
  access: Named<"access">;
  /** The id that the device has instead of its model's, as "144a:7296". */
  pciId: string | undefined;
  /** One for each connector. */
  activeLow: boolean[];
  outputs: Port[];
  reconfigure: boolean;
  counterMaxHz: number;
  /** 0 for no watchdog. */
  watchdogMs: number;
  lockTimeoutMs: number;
  behaviours: Flag<"behaviour">[];
  lines: LineSettings[];
  /** The headings in its I/O list that mean nothing to the server. */
  ignoredColumns?: string[];
}

export interface Places {
  dataDir: string;
  /** Where sysfs is mounted. */
  sysfs: string;
  /** Simulators take the cards' places. Only for describing a server, never for running one. */
  standIn?: boolean;
}

/** Whether a low pin reads as on, after polarity and inversion. */
export function isActiveLow({ activeLow, lines }: CardSettings, line: Line): boolean {
  return activeLow[line.connector] !== (lines.find((each) => each.line.index === line.index)?.invert ?? false);
}

function imagesOf(card: CardSettings): Pick<CardConfig, "control" | "invert" | "initial" | "safe" | "hold"> {
  const control = Buffer.alloc(LIMITS.maxConnectors, ALL_INPUTS);
  for (const { connector, controlBits } of card.outputs)
    control[connector] = control.readUInt8(connector) & ~controlBits;
  const images = { control, invert: emptyImage(), initial: emptyImage(), safe: emptyImage(), hold: emptyImage() };
  for (const connector of layoutOf(card.model).connectors) {
    if (card.activeLow[connector.connector] === true) setSpan(images.invert, connector, connector.mask);
  }
  for (const { line, initial, safe } of card.lines) {
    setSpan(images.invert, line, Number(isActiveLow(card, line)));
    setSpan(images.initial, line, Number(initial));
    setSpan(images.safe, line, Number(safe === true));
    setSpan(images.hold, line, Number(safe === "hold"));
  }
  return images;
}

function microsecondsByLine({ lines }: CardSettings, key: "debounceNs" | "stretchNs"): Uint32Array {
  const table = new Uint32Array(LIMITS.maxLines);
  for (const settings of lines) table[settings.line.index] = settings[key] / 1000;
  return table;
}

/** Starts the names of a card's files. A real card's go by its address, so a new name is not taken for a first start. */
export function fileStemOf({ name, device }: CardSettings, { dataDir }: Places): string {
  return join(dataDir, device === SIMULATED ? name : basename(device));
}

function devicePathOf({ device, model, pciId }: CardSettings, sysfs: string): string {
  // Comedi's bus asks the driver for the model itself.
  return isComedi(device) ? device : checkedDevicePath(sysfs, device, model, pciId);
}

/** Fails unless the device is there and is the model that the settings name. */
export function cardConfigOf(card: CardSettings, places: Places): CardConfig {
  const { model, behaviours, reconfigure, counterMaxHz, watchdogMs } = card;
  const simulated = card.device === SIMULATED || places.standIn === true;
  const access = simulated ? "simulator" : card.access;
  const stem = fileStemOf(card, places);
  return {
    ...imagesOf(card),
    debounceUs: microsecondsByLine(card, "debounceNs"),
    stretchUs: microsecondsByLine(card, "stretchNs"),
    ...{ model, access, behaviours, reconfigure, counterMaxHz, watchdogMs },
    devicePath: simulated ? `${stem}.sim` : devicePathOf(card, places.sysfs),
    statePath: `${stem}.state`,
  };
}

/** Puts the card's name before the reason why something failed. */
export function onCard<Result>(card: CardSettings, action: () => Result): Result {
  try {
    return action();
  } catch (error) {
    throw error instanceof Failure ? new Failure(`${card.name}: ${error.message}`) : error;
  }
}

/** The electrical level of each port. It writes nothing, and works beside a running server. */
export function pinsOf(card: CardSettings, places: Places): number[] {
  return onCard(card, () => readPins(cardConfigOf(card, places)));
}
