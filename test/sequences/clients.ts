/** The two ways to ask a server for something: OPC UA, and the light server's standard input. */
import type { ChildProcessWithoutNullStreams } from "node:child_process";
import { createInterface } from "node:readline";

export type Request =
  | { kind: "write"; connector: number; mask: number; value: number }
  | { kind: "pulse" | "train"; line: string; ms: number }
  | { kind: "configure"; group: string; output: boolean }
  | { kind: "heartbeat" | "resetTrip" | "reset" | "isTripped" | "reload" };

export interface Client {
  /** Gives whether the card of that name did it, or for `isTripped`, whether it is. */
  ask(name: string, request: Request): Promise<boolean>;
  close(): void;
}

export function lightClient({ stdin, stdout }: ChildProcessWithoutNullStreams): Client {
  const waiting: ((answer: boolean) => void)[] = [];
  createInterface({ input: stdout }).on("line", (line) => waiting.shift()?.(line === "true"));
  stdin.on("error", () => undefined);
  return {
    ask(name, request) {
      stdin.write(`${JSON.stringify({ name, request })}\n`);
      return new Promise((resolve) => waiting.push(resolve));
    },
    close: () => undefined,
  };
}

export async function opcuaClient(url: string): Promise<Client> {
  const { bool, connect, double, string, uint32 } = await import("../rig/client.ts");
  const { client, read, write, callStatus } = await connect(url);
  const statusOf = (name: string, request: Request) => {
    switch (request.kind) {
      case "write":
        return callStatus(
          `${name}.CN${request.connector + 1}.WriteMasked`,
          uint32(request.mask),
          uint32(request.value),
        );
      case "pulse":
        return write(`${name}.${request.line}.PulseMs`, double(request.ms));
      case "train":
        return callStatus(
          `${name}.PulseTrain`,
          string(request.line),
          double(request.ms),
          double(request.ms),
          uint32(0),
        );
      case "configure":
        return callStatus(`${name}.${request.group}.Configure`, bool(request.output));
      case "heartbeat":
        return write(`${name}.Watchdog.Heartbeat`, uint32(1));
      case "resetTrip":
        return write(`${name}.Watchdog.Tripped`, bool(false));
      default:
        return callStatus(`${name}.Reset`);
    }
  };
  return {
    ask: async (name, request) =>
      request.kind === "isTripped" ? read(`${name}.Watchdog.Tripped`) : (await statusOf(name, request)) === "Good",
    close: () => void client.disconnect().catch(() => undefined),
  };
}
