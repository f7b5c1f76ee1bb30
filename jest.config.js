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
  extensionsToTreatAsEsm: [".ts"],
  transform: { "\\.ts$": ["@swc/jest", { jsc: { target: "es2022", parser: { syntax: "typescript" } } }] },
  // Tests wait for conditions, so this only bounds a hang on a busy machine.
  testTimeout: 120_000,
  maxWorkers: 2,
};
