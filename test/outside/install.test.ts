/** The three ways to get the server, each on the system's own Node, from what is committed. */
import { execFileSync } from "node:child_process";
import { readdirSync, writeFileSync } from "node:fs";
import { delimiter, join } from "node:path";
import { connect } from "../rig/client.ts";
import { cleanUp, ready, start, temporaryFolder, until } from "../rig/process.ts";

const LIMIT_MS = 900_000;
const PATH = process.env
  .PATH!.split(delimiter)
  .filter((folder) => !folder.includes("node_modules"))
  .join(delimiter);
const env = {
  ...Object.fromEntries(
    Object.entries(process.env).filter(([name]) => !/^npm_(package|lifecycle|config_(local_)?prefix)/.test(name)),
  ),
  PATH,
};

afterEach(cleanUp);

async function expectMovingInput(server: ReturnType<typeof start>) {
  await until(() => server.output.stdout.includes("opc.tcp") || server.child.exitCode !== null, LIMIT_MS);
  const client = await connect((await ready(server)).url);
  const [blinks] = await client.watch(["Tags.Blink"]);
  await until(() => blinks.length > 2);
  await client.client.disconnect();
  // This waits for the pipes to close, which a server left behind would hold open.
  expect((await server.stop()).stderr).toContain("stopped, with the outputs safe");
}

async function expectInstallable(source: string) {
  const cwd = temporaryFolder();
  writeFileSync(join(cwd, "package.json"), "{}");
  execFileSync("npm", ["install", "--loglevel=error", "--no-audit", source], { cwd, env });
  await expectMovingInput(
    start(["serve", "--simulate", "48H", "--port", "0"], [join(cwd, "node_modules/.bin/pcidio-opcua")], { cwd, env }),
  );
}

test(
  "npm start serves from a fresh clone, and what npm pack makes of it installs",
  async () => {
    const cwd = temporaryFolder();
    execFileSync("git", ["clone", "--quiet", ".", cwd]);
    await expectMovingInput(start(["start", "--", "--port", "0"], ["npm"], { cwd, env }));
    expect(execFileSync("git", ["status", "--porcelain"], { cwd, encoding: "utf8" })).toBe("");
    execFileSync("npm", ["pack", "--silent"], { cwd, env });
    await expectInstallable(
      join(
        cwd,
        readdirSync(cwd).find((name) => name.endsWith(".tgz"))!,
      ),
    );
  },
  LIMIT_MS,
);

test("a git URL installs", () => expectInstallable(`git+file://${process.cwd()}`), LIMIT_MS);
