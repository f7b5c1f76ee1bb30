/** The page with twelve cards and 1,152 tags of 40 characters, on three sizes of screen. */
import { readFileSync, writeFileSync } from "node:fs";
import { button, go, leave, SCREENS, shoot, shows, visit } from "../rig/browser.ts";
import { bool, connect, string, uint32, type Client } from "../rig/client.ts";
import { command } from "../rig/commands.ts";
import { cleanUp, configFile, serve, until } from "../rig/process.ts";
import { pageOf } from "../rig/web.ts";

const DEVICES = {
  A: ["Conveyor", "Cylinder", "Diverter", "Elevator", "Indexing", "Carousel", "Solenoid", "Vibrator"],
  B: ["GuardBar", "PartHere", "AirValve", "Overload", "Retracts", "Extended", "LevelLow", "Pressure"],
};

function cardOf(cell: number) {
  const lines = [1, 2, 3, 4].flatMap((station) =>
    ["A", "B", "C"].flatMap((port) =>
      DEVICES[port === "A" ? "A" : "B"].map((device, bit) => {
        const role = { A: "RunCommand", B: "InfeedSide", C: "OutletSide" }[port];
        const tag = `Cell${String(cell).padStart(2, "0")}_Station${station}_${device}_${role}_${port === "A" ? "DO" : "DI"}0${bit}`;
        const alarm =
          port === "B" && { 0: { severity: 700, message: "Guard door open" }, 6: { message: "Hopper level low" } }[bit];
        const settings = { tag, folder: `Cell ${cell}/Station ${station}`, ...(alarm && { alarm }) };
        return [
          `P${station}${port}${bit}`,
          { ...settings, ...(port === "A" && (bit * station + cell) % 5 === 0 && { initial: "on" }) },
        ];
      }),
    ),
  );
  const watchdog = cell === 4 && { watchdog: { timeout: "200ms" } };
  return { name: `Cell${cell}`, outputs: ["P1A", "P2A", "P3A", "P4A"], lines: Object.fromEntries(lines), ...watchdog };
}

const TAG = "Cell07_Station2_GuardBar_InfeedSide_DI00";
let config: string;
let url: string;
let plc: Client;

beforeAll(async () => {
  const cards = Array.from({ length: 12 }, (_, index) => cardOf(index + 1));
  // A busy test machine would skip faster scans, and raise an alarm of its own.
  config = configFile(cards, { web: { port: 0 }, scan: { period: "100ms" } });
  const server = await serve(config);
  [url, plc] = await Promise.all([pageOf(server), connect(server.url)]);
  for (const [index, { name }] of cards.entries()) {
    for (const line of ["1C", "2B", "2C", "3C", "4B", "4C"].map((port, at) => `P${port}${1 + ((index + 2 * at) % 5)}`))
      await plc.call(`${name}.Sim.SetInput`, string(line), bool(true));
  }
}, 300_000);
afterEach(async () => expect(await leave()).toEqual([]));
afterAll(cleanUp);

/** The visible elements of the plant that have a colour, as against a grey. */
const COLOURED = `[...document.querySelectorAll("body *")].filter((each) => each.checkVisibility()).filter((each) => {
  const { color, backgroundColor, borderColor } = getComputedStyle(each);
  return [color, backgroundColor, borderColor].some((text) => {
    const channels = text.match(/[\\d.]+/g).slice(0, 3);
    return Math.max(...channels) - Math.min(...channels) > 30;
  });
}).length`;

test("while all is well, the overview has every card and no colour", async () => {
  const page = await visit(url);
  await shows(page, "#calm", "No trips, faults or alarms");
  await shoot(page, "12-calm");
  expect([await page.locator(".tile").count(), await page.evaluate(COLOURED)]).toEqual([12, 0]);
});

describe("with one card tripped, one missing and two in alarm", () => {
  beforeAll(async () => {
    await plc.write("Cell4.Watchdog.Heartbeat", uint32(1));
    await plc.call("Cell11.Sim.SetFault", string("removed"));
    await plc.call("Cell7.Sim.SetInput", string(TAG), bool(true));
    await plc.call("Cell2.Sim.SetInput", string("P3B6"), bool(true));
  });

  test.each(Object.entries(SCREENS))("on a %s, trouble is first, and every screen fits", async (size, screen) => {
    const page = await visit(url, screen);
    const fits = async (name: string) => {
      for (const words of ["1 trip", "1 fault", "2 alarms"]) await shows(page, "#banner", words);
      await shoot(page, `12-${size}-${name}`);
      const { x, y, width } = (await page.locator(".trouble strong").last().boundingBox())!;
      expect([name, x + width <= screen.viewport.width, y >= 0]).toEqual([name, true, true]);
      expect([name, await page.evaluate("document.documentElement.scrollWidth")]).toEqual([
        name,
        screen.viewport.width,
      ]);
    };
    await shows(page, "#worst-alarms", TAG);
    await shows(page, "#card-troubles", "Cell4 is tripped");
    await fits("overview");
    const { y } = (await page.locator("#worst-alarms").getByText(TAG).boundingBox())!;
    expect(y).toBeLessThan(screen.viewport.height);

    for (const name of ["Alarms", "Timing", "Loop check", "Diagnostics", "Tags"]) {
      await go(page, name);
      await page.locator(`section[aria-label="${name}"]`).waitFor();
      await fits(name.toLowerCase().replace(" ", "-"));
      const cutLanes = `[...document.querySelectorAll("#lanes .name")].some((each) => each.scrollWidth > each.clientWidth)`;
      expect(await page.evaluate(cutLanes)).toBe(false);
    }
    await shows(page, "#tag-count", "1,152 lines");
    await page.getByLabel("Search tags").fill("cell07 station2");
    await button(page, TAG).click();
    await shows(page, "#line-facts", "Rising count1");
    await fits("line");
    const cut = `[...document.querySelectorAll("#tag-rows td, #line-title")].filter((each) => each.scrollWidth > each.clientWidth).length`;
    expect([TAG.length, await page.evaluate(cut)]).toEqual([40, 0]);
    // It stands on one line.
    expect((await button(page, TAG).boundingBox())!.height).toBeLessThan(30);
  });

  test("a trip is reset after a question", async () => {
    const page = await visit(url);
    await button(page, "Reset the trip of Cell4").click();
    expect(await plc.read("Cell4.Watchdog.Tripped")).toBe(true);
    await page.locator("#question").getByRole("button", { name: "Reset the trip" }).click();
    await shows(page, ".tile", /Cell4.*Waiting for a heartbeat/);
    expect(await plc.read("Cell4.Watchdog.Tripped")).toBe(false);
  });
});

test("an open page follows a reload, and a question about the old names lapses", async () => {
  const old = "Cell01_Station1_Conveyor_RunCommand_DO00";
  const page = await visit(`${url}#view=tags&card=Cell1&line=Cell1.P1A0`);
  await button(page, "Switch on").click();
  await shows(page, "#question-text", old);
  writeFileSync(config, readFileSync(config, "utf8").replace(old, "Rührwerk 1"));
  await command(config, ["reload"]);
  await shows(page, "#line-title", "Rührwerk 1");
  await button(page, "Rührwerk 1").waitFor();
  await until(async () => !(await page.locator("#question").isVisible()));
});
