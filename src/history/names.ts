/** The names by which people ask for history. */
import { MODELS } from "../engine/models.ts";
import { findByName, layoutOf, type Span } from "../io/layout.ts";
import type { Lines, Series } from "./model.ts";

/** Of the largest card, since a card may have been another model in the past. */
const SPANS: Span[] = MODELS.toSorted((a, b) => b.connectors - a.connectors)
  .slice(0, 1)
  .map(layoutOf)
  .flatMap(({ lines, ports, connectors }) => [...lines, ...ports, ...connectors]);

export function seriesOf(card: string, { connector, shift, mask }: Span): Series {
  return { card, lines: { connector, shift, mask } };
}

/** A line, a port or a connector. */
export function spanNamed(name: string): Span | undefined {
  return findByName(SPANS, name);
}

export function spanOf(lines: Lines | undefined): Span | undefined {
  return SPANS.find(({ connector, mask }) => connector === lines?.connector && mask === lines.mask);
}
