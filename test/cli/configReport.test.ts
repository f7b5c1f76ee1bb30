import { writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { cleanUp, configFile, run, serve } from "../rig/process.ts";

afterAll(cleanUp);

const LIST = `Roof plant
Adresse;BMK;Kabel;Negiert;Anfangswert;Sicherer Zustand;Schweregrad;Meldetext
P1A0;Fan;W1;;ein;ein;;
P1A1;Vent;W2;;;halten;;
P1A2;Horn;W3;x;;;;
P1A3;Lamp;W4;;aus;aus;;
;Heater;W5;;;;;
P1B0;Gate;W6;x;;;700;Gate is open
`;

const WARNINGS = [
  'list.csv:7: "Heater" has no line, so the row is passed over',
  "Card0.P1A0 (Fan) is on at a start and at a stop",
  "Card0.P1A1 (Vent) holds its value at a stop, so it may stay on",
  "Card0.P1A2 (Horn) is inverted, so its pin is at the connector's on level at a start and at a stop",
  "Card0.P1A7 is on at a start",
];

test("check shows the columns, the alarms and each output that is on by itself, and serve logs the same warnings", async () => {
  const config = configFile([
    { model: "24H", outputs: ["P1A"], ioList: "list.csv", lines: { P1A7: { initial: "on" } } },
  ]);
  writeFileSync(join(dirname(config), "list.csv"), LIST);
  const { stdout } = await run("check", "--config", config);
  expect(stdout.replaceAll(`${dirname(config)}/`, "").split("\n")).toEqual([
    "plant.yaml is valid",
    "Card0: 24H, simulated, outputs P1A, 5 tags",
    "  list.csv, header in row 2: 5 lines",
    '    line from "Adresse", tag from "BMK", invert from "Negiert", initial from "Anfangswert", ' +
      'safe from "Sicherer Zustand", severity from "Schweregrad", message from "Meldetext"',
    "    columns that are not used: Kabel",
    "    rows that give no line: 7",
    '  alarm when Card0.P1B0 (Gate) is on: severity 700, "Gate is open"',
    ...WARNINGS.map((warning) => `warning: ${warning}`),
    "",
  ]);
  const { stderr } = await (await serve(config)).stop();
  for (const warning of WARNINGS) expect(stderr).toContain(warning);
});
