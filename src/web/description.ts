/** The cards and lines as the configuration describes them. */
import { inSlices } from "../common/scheduler.ts";
import type { Card } from "../io/card.ts";
import { SIMULATED } from "../io/device.ts";
import type { Line } from "../io/layout.ts";
import { isActiveLow } from "../io/settings.ts";
import type { CardDescription, LineDescription, PlantDescription } from "./protocol.ts";

function describeCard({ name, settings, layout }: Card): CardDescription {
  const byIndex = new Map(settings.lines.map((each) => [each.line.index, each]));
  const describe = (line: Line): LineDescription => {
    const own = byIndex.get(line.index);
    return {
      id: `${name}.${line.name}`,
      name: line.name,
      pin: line.pin,
      tag: own?.tag ?? "",
      description: own?.description ?? "",
      folder: own?.folder ?? "",
      isActiveLow: isActiveLow(settings, line),
      isInverted: own?.invert ?? false,
      initial: own?.initial ?? false,
      safe: own?.safe ?? false,
      debounceMs: (own?.debounceNs ?? 0) / 1e6,
      stretchMs: (own?.stretchNs ?? 0) / 1e6,
    };
  };
  return {
    name,
    model: settings.model.name,
    device: settings.device,
    isSimulated: settings.device === SIMULATED,
    watchdogMs: settings.watchdogMs,
    connectors: layout.connectors.map((connector) => ({
      name: connector.name,
      lines: connector.ports.flatMap((port) => port.lines).map(describe),
    })),
  };
}

/** A PlantDescription as JSON. It is written one card at a time, since twelve would hold the event loop. */
export async function plantText(head: Omit<PlantDescription, "cards">, cards: readonly Card[]): Promise<string> {
  const texts = await inSlices([...cards], 1, (some) => some.map((card) => JSON.stringify(describeCard(card))));
  return `${JSON.stringify(head).slice(0, -1)},"cards":[${texts.join()}]}`;
}
