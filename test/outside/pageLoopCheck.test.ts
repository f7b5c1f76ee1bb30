/** The loop check in Chromium, on a card whose watchdog has no PLC yet. */
import { readFileSync, writeFileSync } from "node:fs";
import type { BrowserContextOptions, Page } from "playwright-core";
import { button, go, leave, SCREENS, shoot, shows, visit } from "../rig/browser.ts";
import { connect, string, uint32, type Client } from "../rig/client.ts";
import { command } from "../rig/commands.ts";
import { cleanUp, configFile, serve, until } from "../rig/process.ts";
import { relay } from "../rig/relay.ts";
import { pageOf } from "../rig/web.ts";

const lines = {
  P1A0: { tag: "Feed Pump", description: "Feeds the mixer" },
  P1A1: { tag: "=A1+B2-K3", description: "Vent valve", initial: "on", safe: "on" },
  P1B0: { tag: "10-ZS-101", description: "Guard door closed" },
  P1B1: { tag: "Rührwerk läuft" },
  P1B2: { tag: "<b>Level</b>" },
};

let config: string;
let url: string;
let plc: Client;

beforeAll(async () => {
  const cards = [{ model: "24H", outputs: ["P1A"], watchdog: { timeout: "60s" }, lines }, { model: "24H" }];
  config = configFile(cards, { web: { port: 0 } });
  const server = await serve(config);
  [url, plc] = await Promise.all([pageOf(server), connect(server.url)]);
});
afterEach(async () => expect(await leave()).toEqual([]));
afterAll(cleanUp);

const isAt = (line: string, value: boolean) => until(async () => (await plc.read(`Card0.${line}`)) === value);
const row = (page: Page, tag: string) => page.locator("#loop-rows tr", { hasText: tag });

async function begin(address = url, screen: BrowserContextOptions = SCREENS.desktop) {
  const page = await visit(`${address}#view=loop`, screen);
  await button(page, "Start the check").click();
  await shows(page, "#loop-summary", "0 of 5 passed");
  return page;
}

async function hold(page: Page, line = "P1A0", value = true) {
  await page.getByLabel("Nobody is in danger").check();
  await shows(page, "#step-hold", `Hold to switch ${value ? "ON" : "off"}`);
  await page.locator("#step-hold").hover();
  await page.mouse.down();
  await isAt(line, value);
}

test("inputs tick themselves off, outputs are held and confirmed, and the report has it all", async () => {
  const page = await begin();
  expect([await page.locator("#step-hold").isDisabled(), await button(page, "It works").isDisabled()]).toEqual([
    true,
    true,
  ]);
  await hold(page);
  await shows(page, "#step-value", "ON");
  await shoot(page, "loop-desktop");
  await page.mouse.up();
  await isAt("P1A0", false);
  await button(page, "It works").click();
  await shows(page, "#step-hold", "Hold to switch off");
  await hold(page, "P1A1", false);
  await page.mouse.up();
  await isAt("P1A1", true);
  await page.getByLabel("Note").fill("The <i>wrong</i> valve moves");
  await button(page, "It fails").click();

  // A pulse that is far shorter than the page's updates, and one while the page is not even open.
  const pulse = (line: string) => plc.call("Card0.Sim.Pulse", string(line), uint32(5), uint32(5000), uint32(5000));
  await pulse("P1B0");
  await row(page, "10-ZS-101").getByText("changed").waitFor();
  await shows(page, "#loop-last", "Last input to change: 10-ZS-101");
  await page.goto("about:blank");
  await pulse("P1B1");
  await until(() => plc.read("Card0.P1B1.FallingCount"));
  await page.goto(`${url}#view=loop`);
  await shows(page, "#loop-summary", "3 of 5 passed, 1 failed, 1 not checked");
  expect(await plc.read("Card0.Watchdog.Armed")).toBe(false);

  await page.getByRole("link", { name: "Report" }).click();
  await shows(page, "#report-date", /^\d{4}-\d\d-\d\d \d\d:\d\d:\d\d \(UTC[+-]\d\d:\d\d\)$/);
  expect(await page.locator("#report-others").textContent()).toBe("Card1");
  expect(await page.locator("#report tbody tr").allTextContents()).toEqual([
    expect.stringMatching(/^P1A0CN1-47Feed PumpFeeds the mixeroutput✓ confirmed\d{4}-.*anonymous$/),
    expect.stringMatching(/=A1\+B2-K3.*✗ failed.*The <i>wrong<\/i> valve moves$/),
    expect.stringMatching(/10-ZS-101.*input✓ changed/),
    expect.stringMatching(/Rührwerk läuft.*✓ changed/),
    expect.stringMatching(/<b>Level<\/b>inputnot checked$/),
  ]);
  await page.pdf({ path: "build/screenshots/loop-report.pdf", format: "A4" });
});

test.each<[string, (page: Page) => Promise<unknown>]>([
  ["the pointer leaves the button", (page) => page.mouse.move(5, 5)],
  ["the focus leaves the button", (page) => page.getByLabel("Note").focus()],
  ["the window loses the focus", (page) => page.evaluate('dispatchEvent(new Event("blur"))')],
  ["the tab is hidden", (page) => page.evaluate('document.dispatchEvent(new Event("visibilitychange"))')],
  ["another line is shown", (page) => page.evaluate('location.hash = "view=loop&line=Card0.P1A1"')],
  ["another screen is shown", (page) => page.evaluate('location.hash = "view=tags"')],
  ["the tab is closed", (page) => page.close()],
  [
    "the configuration is reloaded",
    () => {
      writeFileSync(config, readFileSync(config, "utf8").replace("Feeds the mixer", "Feeds the tank"));
      return command(config, ["reload"]);
    },
  ],
])("a held output lets go when %s", async (_, lose) => {
  const page = await begin();
  await hold(page);
  await lose(page);
  await isAt("P1A0", false);
  expect(await plc.read("Card0.P1A1")).toBe(true);
});

test("a held output lets go with the connection, and stays off when that returns", async () => {
  const cable = await relay(url.slice(0, -1));
  const page = await begin(cable.url.replace("opc.tcp", "http"));
  await hold(page);
  cable.cut();
  await isAt("P1A0", false);
  const rises = await plc.read("Card0.P1A0.RisingCount");
  cable.mend();
  await until(() => page.getByLabel("Nobody is in danger").isEnabled());
  expect([await page.locator("#step-hold").isDisabled(), await plc.read("Card0.P1A0.RisingCount")]).toEqual([
    true,
    rises,
  ]);
});

test("on a phone, a finger holds an output until it slides off the button", async () => {
  const page = await begin(url, SCREENS.phone);
  await page.getByLabel("Nobody is in danger").tap();
  const { x, y } = (await page.locator("#step-hold").boundingBox())!;
  const screen = await page.context().newCDPSession(page);
  await screen.send("Input.dispatchTouchEvent", { type: "touchStart", touchPoints: [{ x: x + 50, y: y + 20 }] });
  await isAt("P1A0", true);
  await shoot(page, "loop-phone");
  await screen.send("Input.dispatchTouchEvent", { type: "touchMove", touchPoints: [{ x: x + 50, y: y - 100 }] });
  await isAt("P1A0", false);
});

test("the first heartbeat ends the test, and the page says why", async () => {
  const page = await begin();
  await page.getByLabel("Nobody is in danger").check();
  await page.locator("#step-hold").focus();
  await page.keyboard.down("Space");
  await isAt("P1A0", true);
  await plc.write("Card0.Watchdog.Heartbeat", uint32(1));
  expect(await plc.read("Card0.P1A0")).toBe(false);
  await shows(page, "#step-help", "A PLC controls Card0");
  await go(page, "Overview");
  await shows(page, ".tile", "watchdog armed");
});
