import { COMMAND, ready, start } from "./process.ts";

/** A limit on the size of the server's files stands in for a full disk, and needs no root. */
export async function serveOnSmallDisk(config: string) {
  const ignoringTheSignal = ["sh", "-c", `trap '' XFSZ; exec "$@"`, "sh", process.execPath, COMMAND];
  const server = await ready(start(["serve", "--config", config], ignoringTheSignal));
  const limit = async (bytes: string) => {
    const { code, stderr } = await start([`--pid=${server.child.pid}`, `--fsize=${bytes}:`], ["prlimit"]).ended;
    if (code !== 0) throw new Error(stderr);
  };
  return { ...server, fillDisk: () => limit("4096"), freeDisk: () => limit("unlimited") };
}
