/** What happens to the machine and its cards. */
import { ALL } from "../lines.ts";
import type { Card, Plant } from "../plant.ts";
import type { Random } from "../random.ts";
import { waitFor } from "../waiting.ts";
import { killBoth } from "./stops.ts";

/** Every line is an input, so every load is off, and nothing is left to hold. */
function loseRegisters({ loads, memory }: Card) {
  loads.must = loads.may = loads.pulsing = 0n;
  memory.isSetUp = memory.isUndisturbed = loads.keepsOldSafeValues = false;
}

async function killAnyServer(plant: Plant) {
  if (plant.server === undefined) return;
  await killBoth(plant);
  await plant.settle();
}

export async function resetCard(plant: Plant, random: Random) {
  const card = random.pick(plant.cards);
  const { loads, memory } = card;
  const { outputs } = loads;
  plant.tell(`card ${card.index} is reset`);
  plant.machine.trace.reset(card.index);
  loseRegisters(card);
  if (plant.server === undefined || !plant.servedCards.includes(card)) return;
  [loads.mayControl, loads.directions] = [ALL, outputs];
  await waitFor("the card to be set up again", async () => {
    plant.followTrace();
    return loads.controlled === ALL && (await plant.server!.ask(card.index, { kind: "isTripped" })) !== false;
  });
  // A request goes through the scan thread, so its answer shows that the set-up is over.
  await plant.server.ask(card.index, { kind: "heartbeat" });
  Object.assign(memory, {
    isTripped: "yes",
    isSetUp: true,
    isUndisturbed: true,
    savedIsCurrent: false,
    savedHasStart: false,
  });
}

export async function newContainer(plant: Plant) {
  await killAnyServer(plant);
  plant.tell("a new container, with an empty /dev/shm");
  plant.machine.emptyDevShm();
  plant.wasKilledWhole = false;
}

export async function losePower(plant: Plant) {
  await killAnyServer(plant);
  plant.tell("the power fails, and the machine boots");
  plant.machine.reboot();
  plant.cards.forEach(loseRegisters);
}

/** A new bridge shifts them at a boot, or at a rescan of the bus, through which the cards keep their outputs. */
export async function shiftAddresses(plant: Plant, random: Random) {
  await (random.chance(50) ? losePower(plant) : killAnyServer(plant));
  plant.machine.shiftAddresses();
  plant.tell(`the addresses shift to ${plant.machine.addresses.join(" and ")}`);
  plant.maySurprise = true;
  for (const card of plant.cards) {
    card.hasMoved = true;
    card.memory.isSetUp = card.memory.isUndisturbed = card.loads.knowsLevels = false;
  }
}
