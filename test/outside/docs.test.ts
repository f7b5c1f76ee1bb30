/** Runs the commands that the docs show. A block that starts with "# Needs" says why it cannot be run here. */
import { cpSync, existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { makeCertificate } from "../rig/pki.ts";
import { cleanUp, COMMAND, ready, serve, start, temporaryFolder, until } from "../rig/process.ts";

const PAGES = ["README.md", ...readdirSync("docs").flatMap((name) => (name.endsWith(".md") ? `docs/${name}` : []))];
const textOf = (page: string) => readFileSync(page, "utf8");

const commands = PAGES.flatMap((page) =>
  [...textOf(page).matchAll(/^```sh\n(?!# Needs)(.*?)^```/gms)].flatMap(([, block]) =>
    block
      .replaceAll("\\\n", "")
      .trim()
      .split("\n")
      .map((line) => line.replace(/\s+#.*/, "")),
  ),
);

let folder: string;
let demonstration: string;
let thumbprint: string;

beforeAll(async () => {
  folder = temporaryFolder();
  cpSync("examples/simulated.yaml", join(folder, "plant.yaml"));
  // So that there is a history, and a client that waits for trust.
  await (await serve(join(folder, "plant.yaml"), "--port", "0")).stop();
  const waiting = await makeCertificate("client");
  writeFileSync(join(folder, "certs/rejected/client.der"), waiting.der);
  thumbprint = waiting.thumbprint;
  ({ url: demonstration } = await ready(start(["serve", "--simulate", "96H", "--port", "0", "--web-port", "0"])));
});
afterAll(cleanUp);

test.each(commands.filter((line) => line.startsWith("pcidio-opcua ")))("%s", async (line) => {
  const [, name, ...rest] = line.replace(/(?<=certs trust )[0-9a-f]{8}/, thumbprint).split(/ +/);
  // No default port is used, since a real server may be there.
  const more =
    name === "serve" ? ["--port", "0"] : ["get", "set", "watch"].includes(name) ? ["--url", demonstration] : [];
  const options = { cwd: folder, env: { ...process.env, XDG_CONFIG_HOME: folder } };
  const command = start([name, ...rest, ...more], [process.execPath, COMMAND], options);
  command.child.stdin.on("error", () => undefined).end("a good password\n");
  if (name === "serve" || name === "watch") {
    await until(() => command.output.stdout !== "" || command.child.exitCode !== null);
    command.child.kill("SIGINT");
  }
  expect(await command.ended).toMatchObject({ code: 0 });
});

test("every other command is a step of CI, or is run by the install test", () => {
  const steps = [...textOf(".ci/run").matchAll(/^step (npm (?:run \S+|test))/gm)].map(([, step]) => step);
  const others = commands.filter((line) => !line.startsWith("pcidio-opcua "));
  expect(others.filter((line) => ![...steps, "npm start"].includes(line.replace(/ -- .*/, "")))).toEqual([]);
});

test("every link leads to a file, and to a heading of it", () => {
  const anchorsOf = (page: string) =>
    [...textOf(page).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
      title
        .toLowerCase()
        .replace(/[^\w -]/g, "")
        .replaceAll(" ", "-"),
    );
  const broken = PAGES.flatMap((page) =>
    [...textOf(page).matchAll(/\]\((?!\w+:)([^)#]*)#?([^)]*)\)/g)].flatMap(([link, path, anchor]) => {
      const target = path === "" ? page : join(dirname(page), path);
      return existsSync(target) && (anchor === "" || anchorsOf(target).includes(anchor)) ? [] : `${page}: ${link}`;
    }),
  );
  expect(broken).toEqual([]);
});
