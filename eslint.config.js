import js from "@eslint/js";
import { defineConfig } from "eslint/config";
import globals from "globals";
import typescript from "typescript-eslint";

/** Imports point down: each layer names what it must not know. */
const forbid = (files, ...group) => ({
  files,
  rules: { "no-restricted-imports": ["error", { patterns: [{ group }] }] },
});

export default defineConfig(
  { ignores: ["dist", "build"] },
  js.configs.recommended,
  typescript.configs.recommended,
  { languageOptions: { globals: globals.node }, rules: { eqeqeq: "error" } },
  {
    files: ["test/**", "bench/**"],
    languageOptions: { globals: globals.jest },
    rules: { "@typescript-eslint/no-explicit-any": "off" },
  },
  {
    files: ["src/**/*.ts"],
    extends: [typescript.configs.strictTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      "@typescript-eslint/explicit-function-return-type": ["error", { allowExpressions: true }],
      "@typescript-eslint/no-confusing-void-expression": ["error", { ignoreArrowShorthand: true }],
      // node-opcua uses enumerations as bit masks and as numbers from the wire, and winston's types are structural.
      "@typescript-eslint/no-unsafe-enum-assignment": "off",
      "@typescript-eslint/no-unsafe-enum-comparison": "off",
      "@typescript-eslint/no-unsafe-class-instance-assignment": "off",
      "@typescript-eslint/restrict-template-expressions": ["error", { allowNumber: true }],
    },
  },
  forbid(["src/**"], "koffi"),
  forbid(["src/engine/**"], "node-opcua", "../*/*"),
  forbid(
    ["src/io/**", "src/alarms/**", "src/history/**", "src/pci/**"],
    "koffi",
    "node-opcua",
    "**/opcua/*",
    "**/config/*",
    "**/cli/*",
  ),
  forbid(["src/opcua/**"], "koffi", "**/engine/*", "**/config/*", "**/cli/*"),
);
