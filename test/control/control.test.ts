/** The gate by itself, on the virtual clock, with no interface. */
import { AuditTrail } from "../../src/control/auditTrail.ts";
import fc from "fast-check";
import { Control, type Actor, type Request } from "../../src/control/control.ts";
import { atCleanup, cleanUp, configFile } from "../rig/process.ts";
import { virtualIo } from "../rig/virtual.ts";

afterEach(cleanUp);

function gate(card: object = {}) {
  const plant = virtualIo(configFile([{ model: "24H", outputs: ["P1A"], ...card }]));
  const log = { log: () => undefined, info: () => undefined } as any;
  const control = new Control(plant.io, { anonymous: "observer", dataDir: plant.dataDir }, log);
  atCleanup(() => control.close());
  const audited: any[] = [];
  control.audit.on("entry", (entry) => audited.push(entry));
  const execute = (...args: Parameters<Control["execute"]>) => {
    const outcomes = control.execute(...args);
    plant.io.advance(0);
    return outcomes;
  };
  const p1a = () => plant.seen.findLast(([kind]) => kind === "ports")[1].probe[0];
  return { ...plant, control, audited, execute, p1a };
}

function request(kind: string, card: any, operation: () => any): Request {
  const action = { kind: "call", object: { name: card.name }, target: { name: kind }, inputs: [] } as const;
  return { action, command: { kind, card, prepare: () => ({ operation: operation() }) } } as any;
}

const actor = (role: Actor["role"], session?: object): Actor => ({ user: "anna", address: "here", role, session });

test("for any role and any holder of the lock, only what docs/security.md allows moves a pin, and all is audited", async () => {
  const { card, control, audited, execute, p1a } = gate();
  const sessions = [{}, {}];
  const step = fc.record({
    role: fc.constantFrom(undefined, "observer", "operator", "engineer"),
    session: fc.constantFrom(undefined, ...sessions),
    holder: fc.constantFrom(undefined, ...sessions),
    value: fc.option(fc.integer({ min: 1, max: 255 })),
  });
  let expected = 0;
  for (const [index, { role, session, holder, value }] of fc.sample(step, { seed: 12, numRuns: 300 }).entries()) {
    control.locks.of(card).end("exit");
    if (holder) control.locks.of(card).take({ owner: holder, client: "", user: "" });
    const asked =
      value === null
        ? request("reset", card, () => card.reset())
        : request("write", card, () => card.writePorts(0, Uint8Array.of(value)));
    const hasRole = role === "engineer" || (role === "operator" && value !== null);
    const status = !hasRole ? "BadUserAccessDenied" : holder && holder !== session ? "BadLocked" : "Good";
    if (status === "Good") expected = value ?? 0;
    const [outcome] = await execute(actor(role as any, session), [asked]);
    control.audit.flush();
    expect([index, outcome.status, p1a()]).toEqual([index, status, expected]);
    expect(audited.splice(0).map((entry) => entry.status)).toEqual([status]);
  }
});

test("an operation cannot pass under the name of one that needs less", async () => {
  const { card, execute } = gate();
  const [outcome] = await execute(actor("operator"), [request("write", card, () => card.reset())]);
  expect(outcome).toEqual({ status: "BadUserAccessDenied", reason: "that needs the role engineer" });
});

test("three refusals with one status each give their own reason", async () => {
  const { io, card, execute } = gate({ watchdog: { timeout: "1s" } });
  const reasonOf = async (kind: string, operation: () => any) =>
    ((await execute(actor("operator"), [request(kind, card, operation)]))[0] as any).reason;
  const pulse = (ms: number) => reasonOf("pulse", () => card.pulse(card.layout.lines[0], ms));
  expect(await pulse(500)).toBe("Card0 waits for a write to Card0.Watchdog.Heartbeat");
  await reasonOf("heartbeat", () => card.heartbeat(1));
  expect(await pulse(500)).toBeUndefined();
  expect(await pulse(400)).toMatch(/^the line is pulsing with other times/);
  io.advance(2e9);
  expect(await pulse(500)).toMatch(/^Card0 is tripped, since its heartbeat stopped/);
});

test("an engineer's test pulse is audited at each start and end, and is refused once a PLC is there", async () => {
  const { io, card, control, audited, execute, p1a } = gate({ watchdog: { timeout: "1s" } });
  const [line] = card.layout.lines;
  const give = async (operation: () => any, role: Actor["role"] = "engineer") =>
    (await execute(actor(role), [request(operation().kind, card, operation)]))[0];
  const press = (role?: Actor["role"]) => give(() => card.testPulse(line, true, 1000), role);
  expect(() => card.testPulse(line, true, 2001)).toThrow("a test pulse lasts up to 2000 ms");
  for (let presses = 0; presses < 2; presses++) {
    for (let sent = 0; sent < 10; sent++) {
      await press();
      io.advance(900e6);
      expect(p1a()).toBe(1);
    }
    await give(() => card.endTestPulse(line));
    expect(p1a()).toBe(0);
  }
  control.audit.flush();
  // Two starts, two ends and the first renewal, and then one entry for all other renewals.
  expect(audited.map(({ folded }) => folded)).toEqual([0, 0, 0, 0, 0, 17]);

  expect(await press("operator")).toMatchObject({ status: "BadUserAccessDenied" });
  await press();
  await give(() => card.heartbeat(1));
  expect([await press(), p1a()]).toMatchObject([{ reason: expect.stringMatching(/^a PLC controls Card0/) }, 0]);
  io.advance(2e9);
  expect(await press()).toMatchObject({ reason: expect.stringMatching(/^Card0 is tripped/) });
});

test("the audit folds no refusal into that of another user or status", () => {
  const trail = new AuditTrail();
  const seen: Record<string, number> = {};
  trail.on("entry", ({ actor, status, folded }) => {
    const key = `${actor.user} ${status}`;
    seen[key] = (seen[key] ?? 0) + (folded || 1);
  });
  const refuse = (user: string, name: string, status: string) => {
    const newValue = { type: "Boolean", value: true };
    trail.record(
      { user, address: "10.0.0.7" },
      { kind: "write", target: { name }, oldValue: undefined, newValue },
      status,
    );
  };
  for (let node = 0; node < 192; node++) refuse("olga", `Node${node}`, "BadUserAccessDenied");
  refuse("anna", "Card0.P1A0", "BadLocked");
  refuse("olga", "Card0.P1B0", "BadNotWritable");
  trail.flush();
  expect(seen).toEqual({ "olga BadUserAccessDenied": 192, "anna BadLocked": 1, "olga BadNotWritable": 1 });
});
