#!/usr/bin/env node
// Starts the command on a Node that is new enough. This file itself must run on an old one.
import module from "node:module";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";

const require = module.createRequire(import.meta.url);

/**
 * Replaces this process with the Node that came with the package. The process id stays, so signals and the exit
 * code need no forwarding, and no server is left behind when it is killed.
 */
function becomeBundledNode() {
  const node = join(dirname(require.resolve(`node-linux-${process.arch}/package.json`)), "bin", "node");
  if (node === process.execPath) return;
  const libc = require("koffi").load("libc.so.6");
  // Node marks standard input, output and error to close on exec.
  const F_SETFD = 2;
  for (const fd of [0, 1, 2]) libc.func("int fcntl(int fd, int command, ...)")(fd, F_SETFD, "int", 0);
  const args = [node, fileURLToPath(import.meta.url), ...process.argv.slice(2), null];
  libc.func("int execv(const char *path, const char **args)")(node, args);
}

const [major, minor] = process.versions.node.split(".").map(Number);
if (major > 22 || (major === 22 && minor >= 13)) {
  import("../dist/cli/main.js");
} else {
  try {
    becomeBundledNode();
  } catch {
    // The line below is the remedy, whatever the cause.
  }
  console.error(`pcidio-opcua needs Node 22.13 or later, and this is ${process.version}.`);
  process.exit(1);
}
