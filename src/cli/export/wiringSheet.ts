/** A page for each connector, to print and hang in the cabinet. */
import type { CardSettings } from "../../io/settings.ts";
import { describeLines, levelWord, type Described } from "./lines.ts";

const STYLE = `body { font: 10pt sans-serif; margin: 2em }
section { break-after: page; margin-bottom: 3em }
table { border-collapse: collapse; width: 100% }
th, td { border: 1px solid #777; padding: 0.25em 0.5em; text-align: left; overflow-wrap: anywhere }
th, td:not(:nth-child(6), :nth-child(7)) { white-space: nowrap }
td:nth-child(6) { white-space: pre-wrap }
tr.output { background: #eee; font-weight: bold }`;

const HEADINGS = ["Pin", "Module", "Line", "Direction", "On is", "Tag", "Description", "Safe", "Checked"];

const escape = (text: string): string => text.replace(/[<>&"']/g, (character) => `&#${character.charCodeAt(0)};`);

function row({ line, settings, isOutput, isActiveLow }: Described): string {
  const cells = [
    ...[String(line.pin), String(line.shift), line.name, isOutput ? "output" : "input", isActiveLow ? "low" : "high"],
    ...[settings?.tag ?? "", settings?.description ?? "", isOutput ? levelWord(settings?.safe) : "", ""],
  ];
  return `<tr${isOutput ? ' class="output"' : ""}>${cells.map((text) => `<td>${escape(text)}</td>`).join("")}</tr>`;
}

function page(card: CardSettings, connector: number): string {
  const rows = describeLines(card)
    .filter(({ line }) => line.connector === connector)
    .map(row);
  return `<section>
<h2>${escape(`${card.name}, CN${connector + 1} (PCIDIO ${card.model.name}, ${card.device})`)}</h2>
<table>
<tr>${HEADINGS.map((heading) => `<th>${heading}</th>`).join("")}</tr>
${rows.join("\n")}
</table>
<p>Even pins are ground, and pin 49 is +5 V. Pins follow the OPTO-22 rack convention: check them against the card before you wire.</p>
</section>`;
}

export function wiringSheet(cards: CardSettings[]): string {
  const pages = cards.flatMap((card) =>
    Array.from({ length: card.model.connectors }, (_, connector) => page(card, connector)),
  );
  return `<!doctype html>\n<html lang="en">\n<meta charset="utf-8">\n<title>Wiring</title>\n<style>\n${STYLE}\n</style>\n${pages.join("\n")}\n</html>\n`;
}
