// Builds the native library and dist/, each only where it is older than its source. Standard output stays clean.
import { spawnSync } from "node:child_process";
import { copyFileSync, existsSync, readdirSync, rmSync, statSync, writeFileSync } from "node:fs";

function run(command, ...args) {
  const { status, error } = spawnSync(command, args, { stdio: ["ignore", 2, 2] });
  if (error) console.error(`Cannot run ${command} (${error.code}). The build needs gcc and make.`);
  if (status !== 0) process.exit(1);
}

run("make", "-s", "-j2", "-C", "native");

const stamp = "build/dist.stamp";
const builtMs = existsSync(stamp) && existsSync("dist") ? statSync(stamp).mtimeMs : 0;
const sources = ["tsconfig.json", "src", ...readdirSync("src", { recursive: true }).map((name) => `src/${name}`)];
if (sources.some((path) => statSync(path).mtimeMs >= builtMs)) {
  for (const path of ["dist", stamp]) rmSync(path, { recursive: true, force: true });
  // `npm run lint` checks the types.
  for (const project of [".", "src/web/page"])
    run(process.execPath, "node_modules/typescript/bin/tsc", "--noCheck", "-p", project);
  for (const path of sources.filter((each) => /\.(html|css|svg)$/.test(each)))
    copyFileSync(path, path.replace("src", "dist"));
  writeFileSync(stamp, "");
}
