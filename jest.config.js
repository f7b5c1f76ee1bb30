import { resolve } from "node:path";

// test/outside needs Python and the package registries, so it has a command of its own: `npm run test:outside`.
const outside = process.env.npm_lifecycle_event === "test:outside";

// Each test's server loads the same modules, which then compile once.
process.env.NODE_COMPILE_CACHE = resolve("build/compile-cache");

export default {
  roots: [outside ? "test/outside" : "test"],
  testRegex: "\\.test\\.ts$",
  testPathIgnorePatterns: outside ? [] : ["/test/outside/"],
  extensionsToTreatAsEsm: [".ts"],
  transform: { "\\.ts$": ["@swc/jest", { jsc: { target: "es2022", parser: { syntax: "typescript" } } }] },
  // Tests wait for conditions, so this only bounds a hang on a busy machine.
  testTimeout: 120_000,
  maxWorkers: 2,
};
