import { resolve } from "node:path";

// These need the package registries, so each has a command of its own, such as `npm run test:interop`.
const APART = ["outside", "interop"];
const suite = APART.find((name) => process.env.npm_lifecycle_event === `test:${name}`);

// Each test's server loads the same modules, which then compile once.
process.env.NODE_COMPILE_CACHE = resolve("build/compile-cache");

export default {
  roots: [suite === undefined ? "test" : `test/${suite}`],
  testRegex: "\\.test\\.ts$",
  testPathIgnorePatterns: suite === undefined ? APART.map((name) => `/test/${name}/`) : [],
  // It loads node-opcua once for each worker, where jest's own runner takes two seconds for each file.
  // So files share their modules, and must leave none changed. Node itself strips the types.
  runner: "jest-light-runner/child-process",
  setupFilesAfterEnv: ["./test/rig/timeouts.ts"],
  transform: {},
  // On two cores, the third fills the time in which the others wait.
  maxWorkers: 3,
};
