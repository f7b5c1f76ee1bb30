import { copyFileSync } from "node:fs";
import { join } from "node:path";
import { cleanUp, ready, serve, start, temporaryFolder } from "../rig/process.ts";

const PYTHON = "build/clients/asyncua/bin/python";

afterEach(cleanUp);

test("asyncua browses, writes, reads back through a wire, and gets changes and timer events", async () => {
  const { url } = await ready(start(["serve", "--simulate", "96H", "--port", "0"]));
  const { stdout, stderr, code } = await start(["examples/asyncua_client.py", url], [PYTHON]).ended;
  expect(stderr).not.toContain("Traceback");
  expect([code, ...stdout.trim().split("\n")]).toEqual([
    0,
    "lines: 96",
    "wired input: True",
    "changes: [True, False, True]",
    ...[1, 2, 3].map((sequence) => `interrupt: 2 INT2_TIMER_IRQ ${sequence}`),
  ]);
});

test("asyncua comments, refreshes, acknowledges, shelves and disables an alarm", async () => {
  const config = join(temporaryFolder(), "simulated.yaml");
  copyFileSync("examples/simulated.yaml", config);
  const { url } = await serve(config, "--port", "0");
  const { stdout, stderr } = await start(["examples/asyncua_alarms.py", url], [PYTHON]).ended;
  expect(stderr).not.toContain("Traceback");
  expect(stdout.trim().split("\n")).toEqual([
    "raised: Door open 700 True",
    "commented: On my way",
    "refreshed: True",
    "acknowledged: True",
    "shelved: True",
    "disabled: False False",
  ]);
});
