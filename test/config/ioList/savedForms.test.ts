/** A random list, saved in a random form, reads the same. One that was damaged on the way reads the same or is refused. */
import { readList } from "../../rig/ioList.ts";
import { cleanUp } from "../../rig/process.ts";
import { asCsv, asWorkbook, CARD, LANGUAGES, randomPlant, randomTables, type Table } from "../../rig/savedLists.ts";
import { Random } from "../../sequences/random.ts";

afterAll(cleanUp);

/** `LIST_CASES=5000` tries more. */
const seeds = Array.from({ length: Number(process.env.LIST_CASES ?? 100) }, (_, seed) => seed);

const saved = (random: Random, tables: Table[]) => (random.chance(25) ? asWorkbook : asCsv)(random, tables);

test("a list reads the same in any form", () => {
  for (const seed of seeds) {
    const random = new Random(`form ${seed}`);
    const plant = randomPlant(random);
    const tables = randomTables(random, plant);
    const { lines, mistakes } = readList(saved(random, tables), {}, CARD);
    expect({ seed, tables, lines, mistakes }).toEqual({ seed, tables, lines: plant });
  }
});

const levelColumn = (random: Random, { keys }: Table) =>
  keys.indexOf(random.pick(keys.filter((key) => ["invert", "initial", "safe"].includes(key))));

/** Each damages the first table, and gives the saved file. */
const DAMAGES: Record<string, (random: Random, tables: Table[]) => Buffer> = {
  "a slip in a level's heading": (random, tables) => {
    const column = levelColumn(random, tables[0]);
    const heading = tables[0].header[column] ?? "  ";
    const at = random.below(heading.length - 1);
    const slip = random.pick([heading[at], heading[at + 1] + heading[at], heading[at] + heading.slice(at, at + 2)]);
    if (column >= 0) tables[0].header[column] = heading.slice(0, at) + slip + heading.slice(at + 2);
    return saved(random, tables);
  },
  "an error or an unclear word for a level": (random, tables) => {
    const column = levelColumn(random, tables[0]);
    if (column >= 0)
      random.pick(tables[0].rows)[column] = random.pick(["#REF!", "#NV", "?", "open", "low", "2", "N.O."]);
    return saved(random, tables);
  },
  "a row with another separator": (random, tables) =>
    asCsv(random, tables, (lines, separator) => {
      const at = tables[0].above.length + 1 + random.below(tables[0].rows.length);
      const other = random.pick([",", ";", "\t", "|"].filter((each) => each !== separator));
      return lines.with(at, lines[at].replaceAll(separator, other));
    }),
  "a quote that is not closed": (random, tables) =>
    asCsv(random, tables, (lines) => {
      const at = tables[0].above.length + 1 + random.below(tables[0].rows.length);
      return lines.with(at, `"${lines[at].replaceAll('"', "")}`);
    }),
};

test.each(Object.keys(DAMAGES))("with %s, a list reads the same or is refused", (damage) => {
  let refusals = 0;
  for (const seed of seeds) {
    const random = new Random(`${damage} ${seed}`);
    const plant = randomPlant(random);
    const tables = randomTables(random, plant, LANGUAGES);
    const file = DAMAGES[damage](random, tables);
    const { lines } = readList(file, {}, CARD);
    if (lines === undefined) refusals++;
    else expect({ seed, file: String(file), lines }).toEqual({ seed, file: String(file), lines: plant });
  }
  expect(refusals).toBeGreaterThan(0);
});
