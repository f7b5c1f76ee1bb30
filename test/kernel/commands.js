// In the guest: runs one command of the installed product after another, since starting Node there takes ten seconds.
// Arguments come as JSON through the pipe "request". The exit code and the output go back through "answer".
import { readFileSync, writeFileSync } from "node:fs";
import { setImmediate as turn } from "node:timers/promises";

const { runCommand } = await import("/usr/local/lib/node_modules/pcidio-opcua/dist/cli/commands.js");

let output;
for (const stream of [process.stdout, process.stderr]) stream.write = (text) => Boolean((output += text));

for (;;) {
  output = "";
  const code = await runCommand(JSON.parse(readFileSync("request", "utf8"))).catch((error) => {
    console.error(error.exitCode === undefined ? error : error.message);
    return error.exitCode;
  });
  await turn();
  writeFileSync("answer", JSON.stringify({ code, output }));
}
