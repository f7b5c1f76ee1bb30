import { readdirSync, renameSync } from "node:fs";
import { dirname, join } from "node:path";
import { AttributeIds, MessageSecurityMode, NodeClass, OPCUAClient, SecurityPolicy } from "node-opcua";
import { bool, connect, identity, string } from "./rig/client.ts";
import { cleanUp, configFile, OPEN, pins, serve, until } from "./rig/process.ts";

afterEach(cleanUp);

const ENCRYPTED = { securityMode: MessageSecurityMode.SignAndEncrypt, securityPolicy: SecurityPolicy.Basic256Sha256 };

test("a configuration is closed by default", async () => {
  const { url } = await serve(configFile([{}], { security: {} }));
  const client = OPCUAClient.create(await identity());
  await client.connect(url);
  const endpoints = await client.getEndpoints();
  await client.disconnect();
  expect(new Set(endpoints.map((each) => MessageSecurityMode[each.securityMode]))).toEqual(
    new Set(["Sign", "SignAndEncrypt"]),
  );
  expect(endpoints.flatMap((each) => each.userIdentityTokens!).filter((policy) => policy.tokenType === 0)).toEqual([]);
  await expect(connect(url)).rejects.toThrow();
});

test("an unknown client certificate is refused and set aside, until someone trusts it", async () => {
  const config = configFile([{}], { security: { anonymous: "observer" } });
  const { url } = await serve(config);
  const options = { ...ENCRYPTED, ...(await identity()) };
  await expect(connect(url, options)).rejects.toThrow();
  const certs = join(dirname(config), "certs");
  const name = await until(() => readdirSync(join(certs, "rejected"))[0]);
  renameSync(join(certs, "rejected", name), join(certs, "trusted/certs", name));
  const client = await until(() => connect(url, options).catch(() => undefined));
  expect(await client.read("Card0.P1A0")).toBe(false);
});

const OPERATORS =
  /(\.Value|P\d[ABC]\d|Pump1|\.WriteMasked|\.Total|Pending|\.Clear|\.GetStatus|Counter\.Read|Tripped|Count|Latch|OnTime|PulseMs|PulseTrain|Acknowledge|AddComment|[sS]helve|(Init|Renew|Exit)Lock)$/;

test.each(["observer", "operator", "engineer"])(
  "an %s may do what the role says, and the attributes tell the truth",
  async (role) => {
    const config = configFile([{ model: "24H", outputs: ["P1A"], lines: { P1A0: { tag: "Pump1" } } }], {
      security: { ...OPEN, anonymous: role },
    });
    const client = await connect((await serve(config)).url);
    const nodes = (await client.walk("i=85")).filter(
      ({ nodeId, nodeClass }) =>
        nodeClass !== NodeClass.Object && (nodeId.namespace > 0 || nodeClass === NodeClass.Variable),
    );
    let allowed = 0;
    for (const { nodeId, nodeClass } of nodes) {
      const id = nodeId.toString();
      const isMethod = nodeClass === NodeClass.Method;
      const attributes = isMethod
        ? [AttributeIds.Executable, AttributeIds.UserExecutable]
        : [AttributeIds.AccessLevel, AttributeIds.UserAccessLevel];
      const [anyone, thisUser] = (await Promise.all(attributes.map((each) => client.read(id, each)))).map((value) =>
        isMethod ? value : (value & 2) !== 0,
      );
      const expected =
        anyone && nodeId.namespace === 2 && (role === "engineer" || (role === "operator" && OPERATORS.test(id)));
      // The wrong type or the wrong number of arguments: a refusal either way, which tells how far the request got.
      const status = isMethod
        ? await client.callStatus(id, ...Array(9).fill(bool(true)))
        : await client.write(id, string("x"));
      const passed = status === "BadTooManyArguments" || status === "BadTypeMismatch";
      expect([id, thisUser, passed]).toEqual([id, expected, expected]);
      if (anyone && !expected && nodeId.namespace === 2) expect([id, status]).toEqual([id, "BadUserAccessDenied"]);
      allowed += Number(expected);
    }
    expect(allowed > 0).toBe(role !== "observer");
    expect(await client.write("Tags.Pump1", bool(true))).toBe(role === "observer" ? "BadUserAccessDenied" : "Good");
    expect((await pins(config)).Card0[0]).toBe(role === "observer" ? 0 : 1);
  },
);
