/** What programs and users rely on. `UPDATE_INTERFACE=1 npm test` may add a line to a list; none may change or go. */
import { readFileSync, writeFileSync } from "node:fs";
import { runCommand } from "../src/cli/commands.ts";
import { routesFor } from "../src/web/routes.ts";

function holdTo(name: string, lines: string[]) {
  const path = `test/released/${name}.txt`;
  const listing = `${lines.toSorted().join("\n")}\n`;
  if (process.env.UPDATE_INTERFACE) writeFileSync(path, listing);
  expect(listing).toBe(readFileSync(path, "utf8"));
}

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
  holdTo("configuration", [...new Set(keysOf(JSON.parse(readFileSync("config.schema.json", "utf8")), ""))]);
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
  holdTo("commands", await commandsUnder([]));
});

test("the routes", () => {
  const routes = routesFor({ io: { on: () => undefined } } as any, undefined as any);
  holdTo(
    "routes",
    [...routes.keys()].filter((route) => !/\.\w+$/.test(route)),
  );
});
