/** kill -9 of the installed server, with outputs on, on every bus. */
import assert from "node:assert/strict";
import { byte } from "../../rig/client.ts";
import { until } from "../../rig/process.ts";
import { PATIENCE_MS } from "../guest.ts";
import { BUSES, CARDS, deviceOf, RAW_IO, type Plant, type Scenario } from "../plant.ts";

const P1A = 0;

/** Active low, with P1A7 on when safe: a level that neither a reset nor the pull jumpers would give. */
const SAFE = 0x7f;

/** Gives the server's process id. */
async function startWithOutputsOn(plant: Plant, ...settings: string[]): Promise<string> {
  await plant.startService(...RAW_IO, ...settings);
  const client = await plant.client();
  for (const bus of BUSES) {
    assert.equal(await client.write(`${bus}.P1A.Value`, byte(0x0f)), "Good");
    assert.equal(await plant.field(CARDS[bus], "pins", P1A), 0xf0);
  }
  await client.client.disconnect();
  return plant.serviceProperty("MainPID");
}

export const crash: Scenario = async (plant, test) => {
  const { guest, field } = plant;
  const card = { outputs: ["P1A"], lines: { P1A7: { safe: "on" } } };
  await plant.configure(BUSES.map((bus) => ({ ...card, name: bus, device: deviceOf(bus), access: bus })));
  const hasEnded = () => until(async () => (await plant.serviceProperty("ActiveState")) === "failed", PATIENCE_MS);

  // With nothing to run after the stop, only the guardian can act.
  await guest.run(`kill -9 ${await startWithOutputsOn(plant, "ExecStopPost=")}`);
  await hasEnded();
  for (const bus of BUSES) {
    await test(`the guardian sets the outputs safe on ${bus}`, async () => {
      assert.equal(await field(CARDS[bus], "pins", P1A), SAFE);
    });
  }
  await test("the guardian says so, and is gone", async () => {
    assert.match(await plant.serviceLog(), /guardian: the server has ended without a clean stop; the outputs are safe/);
    assert.doesNotMatch(await guest.run("cat /proc/[0-9]*/comm || true"), /pcidio-guardian/);
  });

  await test("the unit sets them safe when the guardian dies too, with no control word", async () => {
    const server = await startWithOutputsOn(plant);
    for (const bus of BUSES) await field(CARDS[bus], "beginTrace");
    await guest.run(`kill -STOP ${server}; kill -9 $(cat /proc/${server}/task/${server}/children) ${server}`);
    await hasEnded();
    for (const bus of BUSES) assert.deepEqual([bus, await field(CARDS[bus], "pins", P1A)], [bus, SAFE]);
    // The one write is P1A's.
    for (const bus of BUSES) assert.deepEqual([bus, await field(CARDS[bus], "writes")], [bus, 1]);
  });
};
