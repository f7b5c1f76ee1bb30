/** The configuration keys, commands and routes that programs and users rely on. */
import { readFileSync } from "node:fs";
import { runCommand } from "../../src/cli/commands.ts";
import { routesFor } from "../../src/web/routes.ts";
import { expectInterface } from "../rig/interface.ts";

function keysOf(schema: any, path: string): string[] {
  const own = schema.enum?.map((word: string) => `${path}: ${word}`) ?? [];
  const fallback = ["string", "number", "boolean"].includes(typeof schema.default)
    ? [`${path} = ${schema.default}`]
    : [];
  return [
    ...own,
    ...fallback,
    ...Object.entries(schema.properties ?? {}).flatMap(([key, each]) => {
      const below = path === "" ? key : `${path}.${key}`;
      return [below, ...keysOf(each, below)];
    }),
    ...[schema.items, schema.additionalProperties].flatMap((each) => (each ? keysOf(each, `${path}[]`) : [])),
    ...(schema.anyOf ?? []).flatMap((each: object) => keysOf(each, path)),
  ];
}

test("the configuration's keys, words and defaults", () => {
  expectInterface("configuration", [...new Set(keysOf(JSON.parse(readFileSync("config.schema.json", "utf8")), ""))]);
});

async function commandsUnder(words: string[]): Promise<string[]> {
  const print = jest.spyOn(console, "log").mockImplementation(() => undefined);
  await runCommand([...words, "--help"]);
  const help = print.mock.calls.join("\n");
  print.mockRestore();
  const name = words.join(" ");
  const lines = [...help.matchAll(/^ {2,}(?:(-\w), )?(--[\w-]+)/gm)]
    .filter(([, , flag]) => words.length === 0 || !["--help", "--version"].includes(flag))
    .map(([, short, flag]) => [name, flag, short].filter(Boolean).join(" "));
  for (const [, below, operands] of help.matchAll(
    new RegExp(`^  pcidio-opcua ${name} ?([a-z]+)((?: <\\S+>)*)`, "gm"),
  )) {
    lines.push([...words, below].join(" ") + operands);
    if (below !== "completion") lines.push(...(await commandsUnder([...words, below])));
  }
  return lines;
}

test("the commands and their flags", async () => {
  expectInterface("commands", await commandsUnder([]));
});

test("the routes", () => {
  const routes = routesFor({} as any, undefined as any);
  expectInterface(
    "routes",
    [...routes.keys()].filter((route) => !/\.\w+$/.test(route)),
  );
});
