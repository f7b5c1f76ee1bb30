/** Runs the built command as a user does. The benchmark shares this file, so it knows nothing of jest. */
import { spawn, type ChildProcess } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { stringify } from "yaml";
import { canonical, digestOf, livePathsStarting, removeSimulatedCards, servedKeys } from "../../src/io/livePaths.ts";
import { listenersOf } from "../../src/reload/socketPaths.ts";
import { lendKey } from "./key.ts";

export const COMMAND = resolve("bin/pcidio-opcua.js");

const cleanups: (() => unknown)[] = [];

export function atCleanup(action: () => unknown) {
  cleanups.push(action);
}

/** Undoes all that was set up, last first. */
export async function cleanUp() {
  for (const action of cleanups.splice(0).reverse()) await action();
}

/** Removes what a plant in this folder, or a sysfs tree there, has in /dev/shm, as a reboot or a new container does. */
export function removeLiveFiles(folder: string) {
  const starts = [...servedKeys(join(folder, "plant.yaml")), `card.${digestOf(canonical(folder))}.`];
  for (const path of starts.flatMap(livePathsStarting)) rmSync(path, { force: true });
  for (const each of listenersOf(join(folder, "plant.yaml"))) rmSync(each.folder, { recursive: true, force: true });
  removeSimulatedCards(join(folder, "data"));
}

export function temporaryFolder() {
  const folder = mkdtempSync(join(tmpdir(), "pcidio-test-"));
  atCleanup(() => {
    removeLiveFiles(folder);
    rmSync(folder, { recursive: true, force: true });
  });
  return folder;
}

/** Polls until `probe` gives something true, and gives that. */
export async function until<T>(probe: () => T | Promise<T>, limitMs = 60_000): Promise<NonNullable<T>> {
  for (const end = Date.now() + limitMs; Date.now() < end; await sleep(10)) {
    const result = await probe();
    if (result) return result;
  }
  throw new Error(`this never came true: ${probe}`);
}

export const OPEN = { anonymous: "engineer", allowUnencrypted: true };

/** A busy test machine may hold a server up for longer than a plant would allow. */
const PATIENT = { timeout: "2min" };

/** A file that serves `cards` on a free loopback port, open to all. A card is a simulated 96H unless it says otherwise. */
export function configFile(cards: object[] = [{}], rest: object = {}, folder = temporaryFolder()) {
  const path = join(folder, "plant.yaml");
  // A test of security gets the key that the server makes.
  if (!("security" in rest)) lendKey(join(folder, "certs"));
  const filled = cards.map((card) => ({ model: "96H", device: "simulated", ...card }));
  writeFileSync(
    path,
    stringify({ server: { host: "127.0.0.1", port: 0 }, security: OPEN, guardian: PATIENT, ...rest, cards: filled }),
  );
  return path;
}

/** Not even a crash of this process leaves one behind. */
const children = new Set<ChildProcess>();
process.on("exit", () => children.forEach((child) => child.kill("SIGKILL")));

export function start(args: string[], program = [process.execPath, COMMAND], options = {}) {
  const child = spawn(program[0], [...program.slice(1), ...args], { stdio: ["pipe", "pipe", "pipe"], ...options });
  children.add(child.once("close", () => children.delete(child)));
  const output = { stdout: "", stderr: "" };
  child.stdout.on("data", (chunk) => (output.stdout += chunk));
  child.stderr.on("data", (chunk) => (output.stderr += chunk));
  const ended = once(child, "close").then(([code, signal]) => ({ code, signal, ...output }));
  const stop = (signal: NodeJS.Signals = "SIGTERM") => {
    child.kill(signal);
    return ended;
  };
  atCleanup(() => stop("SIGKILL"));
  return { child, output, ended, stop };
}

export function run(...args: string[]) {
  return start(args).ended;
}

export async function ready(server: ReturnType<typeof start>) {
  const url = await until(() => {
    if (server.child.exitCode !== null) throw new Error(`the server ended: ${server.output.stderr}`);
    return /^(opc\.tcp:\S+)\n/m.exec(server.output.stdout)?.[1];
  });
  return { ...server, url };
}

export function serve(config: string, ...args: string[]) {
  return ready(start(["serve", "--config", config, ...args]));
}

export async function pins(config: string, ...args: string[]): Promise<Record<string, number[]>> {
  const { stdout, stderr, code } = await run("pins", "--config", config, "--json", ...args);
  if (code !== 0) throw new Error(stderr);
  return JSON.parse(stdout);
}

function statusOf(pid: number | string) {
  try {
    const [state, parent] = readFileSync(`/proc/${pid}/stat`, "utf8").split(") ").at(-1)!.split(" ");
    return state === "Z" ? undefined : { parent: Number(parent) };
  } catch {
    return undefined;
  }
}

export const isRunning = (pid: number) => statusOf(pid) !== undefined;

export const childrenOf = (pid: number) =>
  readdirSync("/proc")
    .filter((name) => /^\d+$/.test(name) && statusOf(name)?.parent === pid)
    .map(Number);
