/** The commissioning page in headless Chromium. Its screenshots go to build/screenshots. */
import { execFileSync } from "node:child_process";
import { chromium, type Browser, type BrowserContextOptions, type Page } from "playwright-core";
import { bool, connect, double, string, uint16, uint32, byte, type Client } from "../rig/client.ts";
import { addUser } from "../rig/commands.ts";
import { atCleanup, cleanUp, configFile, OPEN, pins, serve, until } from "../rig/process.ts";
import { relay } from "../rig/relay.ts";
import { pageOf } from "../rig/web.ts";

const MARKUP = "<img> &amp <b>";
const QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"];

const lines = {
  P1A0: { tag: "FeedPump", description: "Feed pump" },
  P1A1: { tag: "Conveyor" },
  P1A2: { tag: "Ejector", description: MARKUP },
  P1B0: { tag: "PartSensor" },
  P1B1: { tag: "DoorOpen", alarm: { severity: 700, message: "Guard door open" } },
  P1B2: { tag: "TankHigh", alarm: { message: MARKUP } },
  P2A0: { tag: "Encoder" },
  P2A1: { tag: "AirPressure" },
  P3A0: { tag: "StackGreen", initial: "on" },
  P3A1: { tag: "StackRed" },
};

let browser: Browser;
let config: string;
let server: Awaited<ReturnType<typeof serve>>;
let url: string;
let plc: Client;

beforeAll(async () => {
  config = configFile([{ outputs: ["P1A", "P3A"], lines }], { web: { port: 0 } });
  server = await serve(config);
  [url, plc] = await Promise.all([pageOf(server), connect(server.url, { applicationName: "Line 7 PLC" })]);
  const executablePath = execFileSync("sh", ["-c", "command -v chromium"], { encoding: "utf8" }).trim();
  browser = await chromium.launch({ executablePath, args: QUIET });
  atCleanup(() => browser.close());
});
afterEach(() => Promise.all(browser.contexts().map((context) => context.close())));
afterAll(cleanUp);

async function visit(address = url, options: BrowserContextOptions = {}) {
  const page = await (await browser.newContext({ viewport: { width: 1400, height: 900 }, ...options })).newPage();
  const troubles: string[] = [];
  page.on("pageerror", (error) => troubles.push(error.message));
  page.on("request", (request) => request.url().startsWith(new URL(address).origin) || troubles.push(request.url()));
  page.setDefaultTimeout(60_000);
  await page.goto(address);
  return Object.assign(page, { troubles });
}

const button = (page: Page, name: string | RegExp) => page.getByRole("button", { name, exact: true });
const row = (page: Page, start: string) => button(page, new RegExp(`^${start}`));
const shoot = (page: Page, name: string) =>
  page.screenshot({ path: `build/screenshots/${name}.png`, fullPage: name === "desktop" });
const shows = (page: Page, id: string, text: string) => page.locator(id, { hasText: text }).waitFor();

test("by keyboard alone, an output moves after the confirmation and not before", async () => {
  const page = await visit();
  await row(page, "P1C7, pin 1, input, off").focus();
  const keys = async (...names: string[]) => {
    for (const name of names) await page.keyboard.press(name);
  };
  // The second Enter meets Cancel.
  await keys("End", "Enter", "Tab", "Tab", "Tab", "Enter", "Enter", "Tab", "Tab", "Tab", "Enter");
  await shows(page, "#line-question", "Switch FeedPump (Card0.P1A0) ON?");
  await shoot(page, "confirmation");
  expect((await pins(config)).Card0[0]).toBe(0);
  await keys("Tab", "Enter");
  await shows(page, "#line-state", "now ON");
  expect((await pins(config)).Card0[0]).toBe(1);
  await keys("Escape");
  expect(await page.locator(":focus").getAttribute("aria-label")).toBe("P1A0, FeedPump, pin 47, output, ON");
  expect(page.troubles).toEqual([]);
});

test("the cursors measure a pulse from before the page was opened, as a subscriber timed it", async () => {
  const [seen] = await plc.watch(["Tags.Conveyor"]);
  await plc.write("Card0.P1A1.PulseMs", double(3));
  await until(() => seen.length === 3);
  const [rise, fall] = seen
    .slice(1)
    .map((each) => each.sourceTimestamp!.getTime() * 1000 + Math.floor(each.sourcePicoseconds / 1e6));
  // The stream itself starts at the card's last change.
  await plc.write("Card0.P1A7", bool(true));

  const page = await visit(`${url}#lines=Card0.P1A1`);
  await page.getByLabel("Width").selectOption("10 min");
  await until(async () => {
    await button(page, "Cursor A to the next edge").click();
    return (await page.locator("#measure").textContent())!.startsWith("A ");
  });
  await button(page, "Cursor B to the next edge").click();
  expect(await page.locator("#measure").textContent()).toContain(`A to B ${((fall - rise) / 1000).toFixed(3)} ms`);
  await plc.write("Card0.P1A7", bool(false));
});

test("it shows the lines, the counter, the timer, alarms and clients, and a tap sets a cursor", async () => {
  const pulses = (line: string, widthMs: number, gapMs: number) =>
    plc.call("Card0.Sim.Pulse", string(line), uint32(10_000), uint32(widthMs * 1000), uint32(gapMs * 1000));
  await Promise.all([pulses("PartSensor", 3, 397), pulses("Encoder", 25, 25), pulses("P1C4", 1, 9)]);
  await plc.call("Card0.PulseTrain", string("Ejector"), double(120), double(280), uint32(0));
  await plc.call("Card0.Counter.Start", byte(2), uint16(0));
  await plc.call("Card0.Interrupts.Start", uint16(200), uint16(1000), byte(0x0c));
  for (const line of ["DoorOpen", "AirPressure"]) await plc.call("Card0.Sim.SetInput", string(line), bool(true));

  const page = await visit(`${url}#lines=Card0.P1B0,Card0.P1A2,Card0.P1B1`);
  await row(page, "P2A0").click();
  await button(page, "Add to the diagram").click();
  await page.getByLabel("Width").selectOption("2 s");
  await until(async () => (await plc.read("Card0.P1B0.RisingCount")) > 7);
  await button(page, "Live").click();
  const { width } = (await page.locator("#plot").boundingBox())!;
  await page.locator("#plot").click({ position: { x: width / 2, y: 45 } });
  await button(page, "Cursor A to the next edge").click();
  await button(page, "Cursor B to the next edge").click();
  await shows(page, "#measure", "A to B");
  await shows(page, "#facts", "every 100 ms");
  await shows(page, "#facts", "INT2_TIMER_IRQ");
  await shows(page, "#alarms", "Guard door open");
  await shows(page, "#clients", "Line 7 PLC");
  await shoot(page, "desktop");
  expect([await page.locator("button.row").count(), await page.locator("#lateness tr").count()]).toEqual([96, 11]);
  expect(page.troubles).toEqual([]);
});

test("on a tablet it fits, an input can be driven, and users' text stays text", async () => {
  await connect(server.url, { applicationName: MARKUP });
  const page = await visit(url, {
    viewport: { width: 768, height: 1024 },
    hasTouch: true,
    isMobile: true,
    colorScheme: "dark",
  });
  await row(page, "P1B2").tap();
  await button(page, "Drive on").tap();
  await shows(page, "#line-state", "now ON");
  await button(page, "Close").tap();
  await row(page, "P1A2").tap();
  for (const id of ["#line-about", "#alarms", "#clients"]) await shows(page, id, MARKUP);
  await button(page, "Close").tap();
  await shoot(page, "tablet");
  expect((await row(page, "P1A2").boundingBox())!.height).toBeGreaterThanOrEqual(44);
  expect(await page.evaluate("[document.documentElement.scrollWidth, document.images.length]")).toEqual([768, 0]);
});

test("when the connection drops or falls silent, values look stale and nothing can be switched", async () => {
  const cable = await relay(url.slice(0, -1));
  const page = await visit(cable.url.replace("opc.tcp", "http"));
  await row(page, "P1A3").click();
  const isStale = () =>
    page.evaluate('getComputedStyle(document.querySelector(".level")).textDecorationLine === "line-through"');
  const breaks = [
    [cable.cut, cable.mend],
    [() => server.child.kill("SIGSTOP"), () => server.child.kill("SIGCONT")],
  ];
  for (const [cut, mend] of breaks) {
    cut();
    await until(isStale);
    await shows(page, "#link", "The values are from");
    expect(await button(page, "Switch on").isDisabled()).toBe(true);
    await shoot(page, "stale");
    mend();
    await until(async () => !(await isStale()) && button(page, "Switch on").isEnabled());
  }
});

test("a closed server shows nothing before a login, and an observer is offered no switch", async () => {
  const closed = configFile([{ model: "24H", outputs: ["P1A"] }], {
    web: { port: 0, tls: true },
    security: { ...OPEN, anonymous: "none" },
  });
  await addUser(closed, "olga", "observer", "olga's password");
  const page = await visit(await pageOf(await serve(closed)), { ignoreHTTPSErrors: true });
  const logIn = async (password: string) => {
    await page.getByLabel("Name").fill("olga");
    await page.getByLabel("Password").fill(password);
    await page.keyboard.press("Enter");
  };
  await logIn("a wrong guess");
  await shows(page, "#login-result", "wrong name or password");
  expect(await page.locator("button.row").count()).toBe(0);
  await logIn("olga's password");
  await row(page, "P1A0").click();
  expect(await button(page, "Switch on").count()).toBe(0);
  await button(page, "Close").click();
  await button(page, "Log out").click();
  await page.locator("main").waitFor({ state: "hidden" });
});
