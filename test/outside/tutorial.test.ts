/**
 * Follows docs/tutorial.md on a machine of its own: saves each file, runs each command as it stands, and compares what
 * the commands print with the text block after them. In that text, "..." stands for anything.
 */
import { readFileSync } from "node:fs";
import { canOwnMachine, ownMachine } from "../rig/machine.ts";
import { cleanUp, ready } from "../rig/process.ts";

const PASSWORD = "a good password";

const steps = readFileSync("docs/tutorial.md", "utf8")
  .split(/^## /m)
  .map((text) => ({
    title: text.split("\n")[0],
    blocks: [...text.matchAll(/(.*?)^```(\w+)\n(.*?)^```/gms)].map(([, prose, kind, body]) => ({ prose, kind, body })),
    stopsServer: text.includes("press Ctrl+C"),
  }))
  .filter(({ blocks }) => blocks.length > 0);

let shell: Awaited<ReturnType<typeof ownMachine>>;
let server: Awaited<ReturnType<typeof ready>>;

async function save(prose: string, content: string) {
  const [, path] = /ave [^`]* as\s`([^`]+)`:\s*$/.exec(prose)!;
  const command = shell(`cat >${path}`, prose.includes("As root") ? "root" : "user");
  command.child.stdin.end(content);
  expect(await command.ended).toMatchObject({ code: 0 });
}

/** Gives all that the block has printed. Each line has a shell of its own, so each gets the block's variables anew. */
async function type(block: string) {
  let [printed, variables] = ["", ""];
  for (const line of block.trim().split("\n")) {
    if (/^\w+=/.test(line)) {
      variables += `${line}; `;
      continue;
    }
    const command = shell(variables + line.replace(/^sudo /, ""), line.startsWith("sudo ") ? "root" : "user");
    command.child.stdin.on("error", () => undefined).end(`${PASSWORD}\n`);
    if (line.startsWith("pcidio-opcua serve ")) server = await ready(command);
    else {
      const code = Number(/# exit code (\d)$/.exec(line)?.[1] ?? 0);
      const ended = await command.ended;
      if (ended.code !== code) throw new Error(`${line}\nended with ${ended.code}:\n${ended.stdout}${ended.stderr}`);
    }
    printed += command.output.stdout + command.output.stderr;
  }
  return printed;
}

function patternOf(line: string) {
  const escaped = line.split("...").map((part) => part.replace(/[^\w ]/g, "\\$&").replace(/ +/g, " +"));
  return new RegExp(`^${escaped.join(".*")}\r?$`, "m");
}

(canOwnMachine ? describe : describe.skip)("the tutorial", () => {
  beforeAll(async () => {
    shell = await ownMachine();
  });
  afterAll(cleanUp);

  test.each(steps)("$title", async ({ blocks, stopsServer }) => {
    let printed = "";
    for (const { prose, kind, body } of blocks) {
      if (kind === "sh") printed = await type(body);
      else if (kind !== "text") await save(prose, body);
      else for (const line of body.trim().split("\n")) expect(printed).toMatch(patternOf(line));
    }
    if (!stopsServer) return;
    process.kill(-server.child.pid!, "SIGINT");
    expect((await server.ended).stderr).toContain("stopped, with the outputs safe");
  });
});
