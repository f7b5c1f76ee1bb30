import { MODELS } from "../src/engine/models.ts";
import { findByName, layoutOf } from "../src/io/layout.ts";

export const LINES = layoutOf(findByName(MODELS, "96H")!).lines.map((line) => line.name);
