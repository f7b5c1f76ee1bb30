import type { Plant } from "../control/interface.ts";
import type { Lines } from "./lines.ts";

/** What the routes read. A reload may replace a part of the plant, so no route keeps one. */
export interface Sources {
  plant: Plant;
  lines: Lines;
  /** It changes with each reload, which tells the open pages to read the plant's description again. */
  revision: number;
}
