import koffi from "koffi";
import { TYPES } from "./abi.ts";
import { native } from "./library.ts";

export interface Model {
  index: number;
  name: string;
  pciVendor: number;
  pciDevice: number;
  connectors: number;
  int2FromPins: boolean;
}

interface Row {
  name: string;
  pci_vendor: number;
  pci_device: number;
  connectors: number;
  int2_from_pins: boolean;
}

function* readModels(): Generator<Model> {
  for (let index = 0, pointer; (pointer = native.modelAt(index)) !== null; index++) {
    const row = koffi.decode(pointer, TYPES.model) as Row;
    const { name, connectors } = row;
    yield {
      index,
      name,
      connectors,
      pciVendor: row.pci_vendor,
      pciDevice: row.pci_device,
      int2FromPins: row.int2_from_pins,
    };
  }
}

/** The table in native/bus/models.c. */
export const MODELS: readonly Model[] = [...readModels()];
