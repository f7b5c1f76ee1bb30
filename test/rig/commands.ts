import { start } from "./process.ts";

/** Runs a command on a configuration, with `input` on its standard input. */
export function attempt(config: string, words: string[], input = "") {
  const command = start([...words, "--config", config]);
  command.child.stdin.on("error", () => undefined).end(input);
  return command.ended;
}

/** Fails unless the command succeeds. Gives what it printed. */
export async function command(config: string, words: string[], input = "") {
  const { code, stdout, stderr } = await attempt(config, words, input);
  if (code !== 0) throw new Error(`${words.join(" ")} ended with ${code}: ${stderr}`);
  return stdout;
}

export function addUser(config: string, name: string, role: string, password: string) {
  return command(config, ["user", "add", name, "--role", role], `${password}\n`);
}
