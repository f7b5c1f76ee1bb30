/** A sysfs tree of plain files in a temporary folder, with one PCI device. */
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { temporaryFolder } from "./process.ts";

export const ADDRESS = "0000:03:05.0";

export function sysfsWith(id: string, { bar1 = 0xe000, revision = 2, bar2Flags = "0x40101" } = {}) {
  const root = temporaryFolder();
  const folder = join(root, "bus/pci/devices", ADDRESS);
  mkdirSync(folder, { recursive: true });
  const [vendor, device] = id.split(":");
  const config = Buffer.alloc(64);
  config.writeUInt16LE(parseInt(vendor, 16));
  config.writeUInt8(1, 4);
  config.writeUInt8(revision, 8);
  const resource = `0x0 0x0 0x0\n0x${bar1.toString(16)} 0x${(bar1 + 0x7f).toString(16)} 0x40101\n0xe100 0xe1ff ${bar2Flags}\n`;
  const files = {
    vendor: `0x${vendor}\n`,
    device: `0x${device}\n`,
    enable: "1\n",
    config,
    resource,
    resource1: Buffer.alloc(128),
    resource2: Buffer.alloc(256),
  };
  for (const [name, content] of Object.entries(files)) writeFileSync(join(folder, name), content);
  return { root, folder, args: ["--sysfs", root], registers: () => readFileSync(join(folder, "resource2")) };
}
