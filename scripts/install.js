// Installs the locked packages unless they are there already. It runs on the system's Node, with no package.
import { execFileSync } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";

const read = (path) => (existsSync(path) ? JSON.parse(readFileSync(path, "utf8")).packages : {});
const installed = read("node_modules/.package-lock.json");
const lacking = Object.entries(read("package-lock.json")).some(
  ([path, locked]) => path !== "" && !locked.optional && installed[path]?.version !== locked.version,
);

if (lacking) {
  console.error("Installing packages...");
  try {
    execFileSync("npm", ["ci", "--include=dev", "--include=optional", "--ignore-scripts", "--loglevel=error"], {
      stdio: ["ignore", 2, 2],
    });
  } catch {
    process.exit(1);
  }
}
