import { readFileSync } from "node:fs";
import { z } from "zod";
import { configSchema } from "../src/config/schema.ts";
import { nodesetOf } from "./nodeset.ts";

/** The checked-in files that are derived from others, by path. A test fails when one is out of date. */
export function generatedFiles(): Record<string, string> {
  const schema = {
    title: "pcidio-opcua configuration",
    ...z.toJSONSchema(configSchema, { io: "input", target: "draft-7" }),
  };
  return {
    "config.schema.json": `${JSON.stringify(schema, null, 2)}\n`,
    "nodesets/pcidio.NodeSet2.xml": nodesetOf(readFileSync("nodesets/types.yaml", "utf8")),
  };
}
