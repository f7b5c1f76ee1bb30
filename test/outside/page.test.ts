/** The page with one card. pagePlant.test.ts has twelve, and pageLoopCheck.test.ts the loop check. */
import { readFileSync } from "node:fs";
import { parse } from "csv-parse/sync";
import type { Page } from "playwright-core";
import { button, go, leave, SCREENS, shoot, shows, visit } from "../rig/browser.ts";
import { bool, connect, double, string, uint16, uint32, byte, type Client } from "../rig/client.ts";
import { addUser } from "../rig/commands.ts";
import { cleanUp, configFile, OPEN, pins, serve, until } from "../rig/process.ts";
import { relay } from "../rig/relay.ts";
import { pageOf } from "../rig/web.ts";

const MARKUP = `<img src=x> &amp "<b>"`;

const lines = {
  P1A0: { tag: "Feed Pump", description: "Feeds the mixer", folder: "Line 1/Infeed" },
  P1A1: { tag: "=A1+B2-K3", folder: "Line 1/Infeed" },
  P1A2: { tag: "Ejector", description: MARKUP, folder: "Line 1" },
  P1A3: { tag: "Rührwerk", folder: "Line 10", invert: true, safe: "on" },
  P1B0: { tag: "PartSensor", folder: "Line 2" },
  P1B1: { tag: "DoorOpen", alarm: { severity: 700, message: "Guard door open" } },
  P1B2: { tag: MARKUP, folder: MARKUP, alarm: { message: MARKUP } },
  P2A0: { tag: "Encoder" },
  P2A1: { tag: "Cell01_Station2_AirValve_InfeedSide_DI01" },
  P3A0: { tag: "StackGreen", initial: "on" },
};

let config: string;
let server: Awaited<ReturnType<typeof serve>>;
let url: string;
let plc: Client;

beforeAll(async () => {
  config = configFile([{ outputs: ["P1A", "P3A"], lines }], { web: { port: 0 } });
  server = await serve(config);
  [url, plc] = await Promise.all([pageOf(server), connect(server.url, { applicationName: "Line 7 PLC" })]);
});
afterEach(async () => expect(await leave()).toEqual([]));
afterAll(cleanUp);

const pin = (page: Page, start: string) => button(page, new RegExp(`^${start}`));
const fact = (page: Page, name: string, value: string) =>
  shows(page, "#line-facts div", new RegExp(`^${name}${value}$`));
const partOf = (page: Page, key: string) => new URLSearchParams(new URL(page.url()).hash.slice(1)).get(key);
const setInput = (line: string, level: boolean) => plc.call("Card0.Sim.SetInput", string(line), bool(level));

test("by keyboard alone, an output moves after the confirmation and not before", async () => {
  const page = await visit(`${url}#view=tags`);
  const keys = async (...names: string[]) => {
    for (const name of names) await page.keyboard.press(name);
  };
  await pin(page, "P1C7, pin 1, input, off").focus();
  await keys("End", "Enter");
  await shows(page, "#line-title", "Feed Pump");
  await button(page, "Switch on").focus();
  // The second Enter meets Cancel.
  await keys("Enter", "Enter", "Enter");
  await shows(page, "#question-text", "Switch Feed Pump (Card0.P1A0) ON?");
  await shoot(page, "1-confirmation");
  expect((await pins(config)).Card0[0] & 1).toBe(0);
  await keys("Tab", "Enter");
  await pin(page, "P1A0, Feed Pump, pin 47, output, ON").waitFor();
  expect((await pins(config)).Card0[0] & 1).toBe(1);
  await fact(page, "Rising count", "1");
});

test("tags stand by folder, a search finds them, and the address keeps the view", async () => {
  const page = await visit(`${url}#view=tags`);
  await shows(page, "#tag-count", "10 lines");
  const folders = [MARKUP, "Line 1", "Line 1 / Infeed", "Line 2", "Line 10", "Card0, in no folder"];
  expect(await page.locator("#tag-rows .group").allTextContents()).toEqual(folders);
  const found = () => page.locator("#tag-rows .tag").allTextContents();
  await page.getByLabel("Folder").selectOption("Line 1");
  expect(await found()).toEqual(["Ejector", "Feed Pump", "=A1+B2-K3"]);
  await page.getByLabel("Folder").selectOption("");
  for (const [search, tag] of [
    ["ruhr", "Rührwerk"],
    ["pump mixer", "Feed Pump"],
    ["=A1+B2", "=A1+B2-K3"],
    ["p4c7", "P4C7"],
    [`&amp "<b>" P1B`, MARKUP],
  ]) {
    const before = partOf(page, "line");
    await page.getByLabel("Search tags").fill(search);
    await button(page, tag).click();
    await until(() => partOf(page, "q") === search && partOf(page, "line") !== before);
    await page.reload();
    await page.locator("#line").waitFor();
    expect([await found(), await page.getByLabel("Search tags").inputValue()]).toEqual([[tag], search]);
  }
  await go(page, "Alarms");
  await page.goBack();
  await shows(page, "#line-title", MARKUP);
  expect(await page.locator("img, b").count()).toBe(0);

  await page.goto(`${url}#view=tags&line=${encodeURIComponent("Rührwerk")}`);
  await fact(page, "Pin level", "high");
  await fact(page, "Polarity", "active-low, by invert");
  await fact(page, "Safe value", "ON");
  await shows(page, "#line-value", "off");
});

test("the cursors and the exports have a pulse from before the page was opened, as a subscriber timed it", async () => {
  const [seen] = await plc.watch(["Card0.P1A1"]);
  await plc.write("Card0.P1A1.PulseMs", double(3));
  await until(() => seen.length === 3);
  const [rise, fall] = seen
    .slice(1)
    .map((each) => each.sourceTimestamp!.getTime() * 1000 + Math.floor(each.sourcePicoseconds / 1e6));

  // An address of the last release.
  const page = await visit(`${url}#lines=Card0.P1A1,Card0.P1A3`);
  await page.getByLabel("Width").selectOption("10 min");
  await until(async () => {
    await button(page, "Cursor A to the next edge").click();
    return (await page.locator("#measure").textContent())!.startsWith("A ");
  });
  await button(page, "Cursor B to the next edge").click();
  expect(await page.locator("#measure").textContent()).toContain(`A to B ${((fall - rise) / 1000).toFixed(3)} ms`);

  const [from, to] = [rise - 1000, fall + 1000];
  await page.goto(`${url}#view=timing&lines=Card0.P1A1,Card0.P1A3&span=${to - from}&end=${to}`);
  await page.reload();
  const exported = async (name: string) => {
    const [download] = await Promise.all([page.waitForEvent("download"), button(page, name).click()]);
    return readFileSync(await download.path(), "utf8");
  };
  expect(parse(await exported("Export CSV"), { bom: true }).map((row) => row.slice(1))).toEqual([
    ["Seconds", "'=A1+B2-K3", "Rührwerk"],
    ["0.000000", "0", "0"],
    ["0.001000", "1", "0"],
    [((fall - from) / 1e6).toFixed(6), "0", "0"],
  ]);
  expect(await exported("Export VCD")).toContain(`$end\n#1000\n1A\n#${fall - from}\n0A\n#${to - from}\n`);
});

test("the wheel zooms about the pointer, a drag moves the diagram, and a tap sets a cursor", async () => {
  const pulses = (line: string, widthMs: number, gapMs: number) =>
    plc.call("Card0.Sim.Pulse", string(line), uint32(10_000), uint32(widthMs * 1000), uint32(gapMs * 1000));
  await Promise.all([pulses("PartSensor", 3, 397), pulses("Encoder", 25, 25)]);
  await plc.call("Card0.PulseTrain", string("Ejector"), double(120), double(280), uint32(0));
  const page = await visit(`${url}#view=timing&lines=Card0.P1B0,Card0.P1A2,Card0.P1A0&span=2000000`);
  await page.getByLabel("Tag or line").fill("Encoder");
  await button(page, "Add").click();
  await until(async () => (await plc.read("Card0.P1B0.RisingCount")) > 9);
  await button(page, "Live").click();
  const range = async () => [Number(partOf(page, "span")), Number(await until(() => partOf(page, "end")))];
  const [, end] = await range();

  const { x, y, width } = (await page.locator("#plot").boundingBox())!;
  const near = (value: number) => expect.closeTo(value / 1e5, 1);
  await page.mouse.move(x + width / 2, y + 100);
  await page.mouse.wheel(0, -240);
  await until(() => partOf(page, "span") === "1000000");
  expect((await range())[1] / 1e5).toEqual(near(end - 500_000));
  await page.mouse.down();
  await page.mouse.move(x + (3 * width) / 4, y + 100, { steps: 3 });
  await page.mouse.up();
  await until(async () => Math.abs((await range())[1] - (end - 750_000)) < 5000);
  expect(await page.locator("#measure").textContent()).not.toMatch(/^A /);

  await page.locator("#plot").click({ position: { x: width / 10, y: 100 } });
  await button(page, "Cursor A to the next edge").click();
  await button(page, "Cursor B to the next edge").click();
  await shows(page, "#measure", "A to B");
  await shoot(page, "1-timing");
  expect(partOf(page, "lines")).toBe("Card0.P1B0,Card0.P1A2,Card0.P1A0,Card0.P2A0");
});

test("an alarm shows its time and tag on every screen, and is acknowledged and shelved for all clients", async () => {
  const page = await visit(url, { ...SCREENS.desktop, timezoneId: "UTC" });
  const [seen] = await plc.watch(["Card0.P1B1"]);
  await setInput("DoorOpen", true);
  for (const screen of ["Overview", "Tags", "Timing", "Loop check", "Diagnostics"]) {
    await go(page, screen);
    await page.locator("#banner .trouble").waitFor();
  }
  await go(page, "Overview");
  await shows(page, ".listed li", /^DoorOpenON/);
  await shoot(page, "1-desktop-overview");
  await go(page, "Alarms");
  const row = (table: string) => page.locator(`#${table} tr`, { hasText: "DoorOpen" });
  await until(() => seen.length === 2);
  const time = seen[1].sourceTimestamp!.toISOString().replace("T", " ").slice(0, -1);
  expect(await row("announced").textContent()).toContain(`${time}DoorOpenGuard door openactive, unacknowledged`);

  await button(page, "Acknowledge DoorOpen").click();
  await until(() => plc.read("Card0.P1B1.Alarm.AckedState.Id"));
  await button(page, "Shelve DoorOpen").click();
  await button(page, "1 h").click();
  await row("aside").waitFor();
  await shows(page, "#set-aside", "1 shelved");
  expect(await page.locator("#troubles").textContent()).not.toContain("DoorOpen");
  expect(await plc.read("Card0.P1B1.Alarm.SuppressedOrShelved")).toBe(true);
  await button(page, "Unshelve DoorOpen").click();
  await row("announced").waitFor();
  await setInput("DoorOpen", false);
  await row("announced").waitFor({ state: "detached" });
});

test("the diagnostics show the counter, the timer and the clients, whose names stay text", async () => {
  const marked = "<b>Line 8 &amp";
  await connect(server.url, { applicationName: marked });
  await plc.call("Card0.Counter.Start", byte(2), uint16(0));
  await plc.call("Card0.Interrupts.Start", uint16(200), uint16(1000), byte(0x0c));
  const page = await visit(`${url}#view=diagnostics`);
  await shows(page, "#facts", "every 100 ms");
  await shows(page, "#facts", "INT2_TIMER_IRQ");
  for (const name of ["Line 7 PLC", marked]) await shows(page, "#clients", name);
  await shoot(page, "1-diagnostics");
  expect(await page.locator("#lateness tr").count()).toBe(11);
});

test.each(["tablet", "phone"] as const)("on a %s, an input is driven by touch, and text stays text", async (size) => {
  const page = await visit(url, SCREENS[size]);
  await page.locator(".tile").waitFor();
  await shoot(page, `1-${size}-overview`);
  await page.locator(".tile").tap();
  const row = page.locator("#tag-rows tr", { hasText: "Card0.P1B2" });
  expect((await row.boundingBox())!.height).toBeGreaterThanOrEqual(44);
  await row.tap();
  await button(page, "Drive on").tap();
  await shows(page, "#line-value", "ON");
  await shoot(page, `1-${size}-line`);
  await button(page, "Drive off").tap();
  await shows(page, "#line-value", "off");
  await go(page, "Alarms");
  await shows(page, "#announced", `${MARKUP}${MARKUP}cleared, unacknowledged`);
  await button(page, "Acknowledge all").tap();
  await button(page, "Acknowledge").tap();
  await page.locator("#announced tr", { hasText: MARKUP }).waitFor({ state: "detached" });
  expect(await page.locator("img, b").count()).toBe(0);
});

test("when the connection drops or falls silent, values look stale and nothing can be switched", async () => {
  const cable = await relay(url.slice(0, -1));
  const page = await visit(`${cable.url.replace("opc.tcp", "http")}#view=tags&line=Card0.P1A3`);
  const isStale = () =>
    page.evaluate(
      '[...document.querySelectorAll("#tags .value")].every((each) => getComputedStyle(each).textDecorationLine === "line-through")',
    );
  const breaks = [
    [cable.cut, cable.mend],
    [cable.swallow, () => undefined],
    [() => server.child.kill("SIGSTOP"), () => server.child.kill("SIGCONT")],
  ];
  for (const [cut, mend] of breaks) {
    await button(page, "Switch on").click();
    cut();
    await shows(page, "#lost", "The values are from");
    expect([await isStale(), await button(page, "Switch on").isDisabled()]).toEqual([true, true]);
    expect([await page.locator("#question").isVisible(), await page.locator("#calm").textContent()]).toEqual([
      false,
      "",
    ]);
    await shoot(page, "1-stale");
    mend();
    await until(async () => !(await isStale()) && button(page, "Switch on").isEnabled());
  }
});

test("a closed server shows nothing before a login, and an observer is offered no command", async () => {
  const closed = configFile([{ model: "24H", outputs: ["P1A"] }], {
    web: { port: 0, tls: true },
    security: { ...OPEN, anonymous: "none" },
  });
  await addUser(closed, "olga", "observer", "olga's password");
  const page = await visit(`${await pageOf(await serve(closed))}#view=tags`, { ignoreHTTPSErrors: true });
  const logIn = async (password: string) => {
    await page.getByLabel("Name").fill("olga");
    await page.getByLabel("Password").fill(password);
    await page.keyboard.press("Enter");
  };
  await logIn("a wrong guess");
  await shows(page, "#login-result", "wrong name or password");
  expect(await page.locator("#tag-rows tr").count()).toBe(0);
  await logIn("olga's password");
  await button(page, "P1A0").click();
  await page.locator("#line").waitFor();
  expect(await button(page, "Switch on").count()).toBe(0);
  await button(page, "Log out").click();
  await page.locator("#tags").waitFor({ state: "hidden" });
});
