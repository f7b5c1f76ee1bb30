/** The commands that only look: check, list and pins. */
import { loadConfig } from "../config/config.ts";
import { MODELS } from "../engine/models.ts";
import { layoutOf } from "../io/layout.ts";
import { pinsOf } from "../io/settings.ts";
import { printable } from "../common/printable.ts";
import { listDevices, pciIdOf } from "../pci/devices.ts";
import { counted, reportOn } from "./configReport.ts";

export function check({ config }: { config: string }): void {
  for (const line of [`${config} is valid`, ...reportOn(loadConfig(config))]) console.log(printable(line));
}

export function whyNoCard(sysfs: string, devices: number | undefined): string {
  if (devices === undefined)
    return `${sysfs} shows no PCI bus. In a container, mount the host's /sys, and name it with --sysfs.`;
  return (
    `none of the ${counted(devices, "PCI device")} has the id ${MODELS.map(pciIdOf).join(", ")}. ` +
    'Check that the card is seated. If "lspci -nn" shows it under another id, set "device" and "pciId" yourself.'
  );
}

export function list({ sysfs, json }: { sysfs: string; json: boolean }): void {
  const devices = listDevices(sysfs);
  const cards = (devices ?? []).flatMap(({ address, id, model, driver }) =>
    model === undefined ? [] : [{ device: address, model: model.name, pciId: id, driver: driver ?? null }],
  );
  if (json) console.log(JSON.stringify(cards));
  if (cards.length === 0) (json ? console.error : console.log)(`No card found: ${whyNoCard(sysfs, devices?.length)}`);
  for (const { device, model, pciId, driver } of json ? [] : cards) {
    console.log(`${device}  ${model}  ${pciId}${driver === null ? "" : `  held by the kernel's ${driver}`}`);
  }
}

export function pins({ config, sysfs, json }: { config: string; sysfs: string; json: boolean }): void {
  const { cards, dataDir } = loadConfig(config);
  const readings = cards.map((card) => ({ card, levels: pinsOf(card, { dataDir, sysfs }) }));
  if (json) {
    console.log(JSON.stringify(Object.fromEntries(readings.map(({ card, levels }) => [card.name, levels]))));
    return;
  }
  for (const { card, levels } of readings) {
    console.log(`${card.name}: electrical levels, bit 7 first`);
    const cells = layoutOf(card.model)
      .ports.filter((port) => port.lines.length > 0)
      .map((port, index) => `  ${port.name} ${(levels[index] ?? 0).toString(2).padStart(8, "0")}`);
    while (cells.length > 0) console.log(cells.splice(0, 3).join(""));
  }
}
