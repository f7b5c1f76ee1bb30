import { runCommand } from "../../src/cli/commands.ts";
import { Failure } from "../../src/common/failure.ts";

/** Runs a command in this process, which saves loading the OPC UA client each time. Only one may run at a time. */
export async function runHere(args: string[], env: Record<string, string> = {}) {
  const output = { stdout: "", stderr: "" };
  const spies = [
    jest.spyOn(console, "log").mockImplementation((text) => (output.stdout += `${text}\n`)),
    jest.spyOn(console, "error").mockImplementation((text) => (output.stderr += `${text}\n`)),
  ];
  const before = { ...process.env };
  Object.assign(process.env, env);
  try {
    const code = await runCommand(args);
    return { code, ...output };
  } catch (error) {
    if (!(error instanceof Failure)) throw error;
    return { code: error.exitCode, stdout: output.stdout, stderr: `${output.stderr}${error.message}\n` };
  } finally {
    for (const spy of spies) spy.mockRestore();
    for (const name of Object.keys(env)) {
      if (name in before) process.env[name] = before[name];
      else delete process.env[name];
    }
  }
}
