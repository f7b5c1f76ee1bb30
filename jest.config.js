export default {
  roots: ["test"],
  testRegex: "\\.test\\.ts$",
  extensionsToTreatAsEsm: [".ts"],
  transform: { "\\.ts$": ["@swc/jest", { jsc: { target: "es2022", parser: { syntax: "typescript" } } }] },
  // Tests wait for conditions, so this only bounds a hang on a busy machine.
  testTimeout: 90_000,
  maxWorkers: 2,
};
