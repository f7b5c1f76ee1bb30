/** The commissioning page in headless Chromium. Its screenshots go to build/screenshots. */
import { execFileSync } from "node:child_process";
import { chromium, type Browser, type BrowserContextOptions, type Page } from "playwright-core";
import { atCleanup } from "./process.ts";

const QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"];

export const SCREENS = {
  desktop: { viewport: { width: 1400, height: 900 } },
  tablet: { viewport: { width: 768, height: 1024 }, hasTouch: true, isMobile: true, colorScheme: "dark" },
  phone: { viewport: { width: 390, height: 844 }, hasTouch: true, isMobile: true },
} satisfies Record<string, BrowserContextOptions>;

let browser: Promise<Browser> | undefined;
let troubles: string[] = [];

function launch() {
  const executablePath = execFileSync("sh", ["-c", "command -v chromium"], { encoding: "utf8" }).trim();
  atCleanup(async () => {
    await (await browser)?.close();
    browser = undefined;
  });
  return chromium.launch({ executablePath, args: QUIET });
}

export async function visit(address: string, options: BrowserContextOptions = SCREENS.desktop) {
  const context = await (await (browser ??= launch())).newContext({ reducedMotion: "reduce", ...options });
  const page = await context.newPage();
  page.on("pageerror", (error) => troubles.push(error.stack ?? error.message));
  page.on("request", (request) => request.url().includes(new URL(address).origin) || troubles.push(request.url()));
  page.setDefaultTimeout(60_000);
  await page.goto(address);
  return page;
}

/** Closes the pages, and gives their uncaught errors and their requests to other sites. */
export async function leave() {
  await Promise.all((await browser)?.contexts().map((context) => context.close()) ?? []);
  const found = troubles;
  troubles = [];
  return found;
}

export const button = (page: Page, name: string | RegExp) => page.getByRole("button", { name, exact: true });
export const go = (page: Page, name: string) => page.locator("nav").getByRole("link", { name }).click();
export const shows = (page: Page, selector: string, text: string | RegExp) =>
  page.locator(selector, { hasText: text }).first().waitFor();
export const shoot = (page: Page, name: string) => page.screenshot({ path: `build/screenshots/${name}.png` });
