/** The main results as SVG: a bar to each median, and a whisker from the least round to the most. */
import { MEASURES, shown, type Results, type Spread } from "./results.ts";
import { SERVERS, type ServerName } from "./servers.ts";

interface Bar {
  label: string;
  colour: string;
  spread: Spread;
}

const COLOURS: Record<ServerName, string> = { ours: "#1f6feb", open62541: "#8c959f", nodeOpcua: "#c8ced4" };
const PANEL = { width: 440, height: 130, label: 140, bar: 230, row: 22 };
const PLOTTED = ["readOneP50", "readAllP50", "writeP50", "memory", "edgeP50", "edgeP99", "notifications", "lateness"];

function barsOf(results: Results, measure: string): Bar[] {
  const bar = (of: string, name: ServerName, label: string = SERVERS[name], colour = COLOURS[name]): Bar[] =>
    results[of][name] ? [{ label, colour, spread: results[of][name] }] : [];
  return [
    ...(Object.keys(SERVERS) as ServerName[]).flatMap((name) => bar(measure, name)),
    ...(measure === "notifications" ? bar("batches", "ours", "Ours, in batches") : []),
    ...(measure === "lateness" ? bar("cyclictest", "ours", "cyclictest", COLOURS.open62541) : []),
  ];
}

function panel(results: Results, measure: string, index: number): string {
  const bars = barsOf(results, measure);
  const scale = PANEL.bar / Math.max(...bars.map(({ spread }) => spread.most));
  const x = (figure: number) => (PANEL.label + figure * scale).toFixed(1);
  const [title, unit] = MEASURES[measure];
  const heading = measure === "notifications" ? `changes (${unit}), more is better` : `${title} (${unit})`;
  const rows = bars.map(({ label, colour, spread: { median, least, most } }, row) => {
    const y = 42 + row * PANEL.row;
    return [
      `<text x="${PANEL.label - 8}" y="${y + 4}" text-anchor="end">${label}</text>`,
      `<path d="M${x(0)} ${y}H${x(median)}" stroke="${colour}" stroke-width="16"/>`,
      `<path d="M${x(least)} ${y - 4}v8m0 -4H${x(most)}m0 -4v8" stroke="#1f2328" fill="none"/>`,
      `<text x="${x(most)}" dx="6" y="${y + 4}">${shown(median)}</text>`,
    ].join("");
  });
  const place = `translate(${(index % 2) * PANEL.width} ${Math.floor(index / 2) * PANEL.height})`;
  return `<g transform="${place}"><text x="16" y="22" font-weight="bold">${heading}</text>\n${rows.join("\n")}</g>`;
}

export function plotOf(results: Results): string {
  const [width, height] = [2 * PANEL.width, (PLOTTED.length / 2) * PANEL.height];
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" font-family="sans-serif" font-size="13">`,
    `<rect width="${width}" height="${height}" fill="white"/>`,
    ...PLOTTED.map((measure, index) => panel(results, measure, index)),
    "</svg>\n",
  ].join("\n");
}
