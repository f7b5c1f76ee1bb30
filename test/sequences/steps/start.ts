/** Starts: those that work, those that must be refused, and those that are killed half way. */
import { isDeepStrictEqual } from "node:util";
import { ALL } from "../lines.ts";
import { describeCard, safeStateOf } from "../plan.ts";
import type { Card, Plant } from "../plant.ts";
import type { Random } from "../random.ts";
import { Server } from "../server.ts";
import { waitForDisk } from "./files.ts";
import { killSomehow } from "./stops.ts";

/** Two cards take some 30 writes to set up. */
const POINTS_IN_A_START = 56;

async function mustBeRefused(plant: Plant, why: string) {
  plant.tell(`start, which must be refused: ${why}`);
  const server = (plant.server = new Server(plant.machine, plant.plan, plant.isFull));
  if (await server.becomesReady()) throw new Error("it was not refused");
  await server.isOver();
  plant.server = undefined;
  await plant.settle();
}

async function mendFile(plant: Plant, random: Random) {
  const { plan, machine } = plant;
  const list = plant.listIn(plan.dataDir);
  const stale = plan.cards.filter(({ isListed, device }, index) => isListed && device !== machine.addresses[index]);
  const wasServedSo = stale.some(({ name, device }) =>
    list?.cards.some((card) => card.current && card.name === name && card.device === device),
  );
  if (plan.flaw === "broken YAML" || plan.flaw === "deleted") {
    if (random.chance(30)) await mustBeRefused(plant, plan.flaw);
  } else if (wasServedSo && plan.flaw === undefined) {
    await mustBeRefused(plant, "the addresses have shifted");
  }
  if (plan.flaw !== undefined || stale.length > 0) plant.tell("the file is corrected");
  plan.flaw = undefined;
  plan.cards.forEach((card, index) => (card.device = machine.addresses[index]));
  plant.writeFile();
}

async function launch(plant: Plant, mayConfirm: boolean): Promise<boolean> {
  const server = (plant.server = new Server(plant.machine, plant.plan, plant.isFull));
  if (await server.becomesReady()) return true;
  if (!server.hasEnded) return false;
  await server.isOver();
  if (!mayConfirm || !server.log.includes("pcidio-opcua confirm")) throw new Error("the start failed");
  const { code, stdout, stderr } = await plant.machine.run("confirm");
  plant.tell(`${server.log}confirm: ${stdout}${stderr}`);
  plant.followTrace();
  if (code !== 0) throw new Error("confirm failed");
  return launch(plant, false);
}

function expectStart(plant: Plant, card: Card, isComplete: boolean) {
  const { loads, memory } = card;
  const plan = plant.plan.cards[card.index];
  const settings = safeStateOf(plan);
  const before = { must: loads.must, may: loads.may, pulsing: loads.pulsing };
  loads.writers = ["server", "guardian"];
  loads.mayControl = !memory.isSetUp || plan.outputs !== loads.outputs ? ALL : 0n;
  loads.expectStart(plan, loads.outputs, memory.appliesInitial);
  card.hasHeartbeat = memory.savedHasStart = memory.savedIsCurrent = false;
  memory.isUndisturbed = isComplete;
  if (isComplete) {
    loads.served = [settings];
    memory.stoppedCleanly = "no";
    memory.isSetUp = loads.knowsLevels = true;
    memory.isForgotten = false;
    return;
  }
  Object.assign(loads, { must: loads.must & before.must, may: loads.may | before.may, pulsing: before.pulsing });
  loads.directions = undefined;
  loads.served.push(settings);
  if (loads.mayControl) memory.isSetUp = loads.knowsLevels = false;
  if (memory.stoppedCleanly === "yes") memory.stoppedCleanly = "maybe";
}

/** A start sets a card safe that the file no longer has, as `safe` would. */
function expectDropped(plant: Plant, card: Card) {
  const { loads, memory } = card;
  memory.recall(plant.filesOf(card, plant.served!.dataDir), loads);
  loads.writers = ["server"];
  loads.expectSafe(plant.isAnnounced && plant.servedCards.includes(card) && memory.isUndisturbed ? "yes" : "maybe");
}

export async function start(plant: Plant, random: Random) {
  await mendFile(plant, random);
  const { plan, machine } = plant;
  const cards = plant.cards.filter(({ index }) => plan.cards[index].isListed);
  const hasMoved = cards.some(
    ({ index, stems }) => ![undefined, machine.addresses[index]].includes(stems.get(plan.dataDir)),
  );
  const dropped = plant.cards.filter((card) => !cards.includes(card) && card.stems.size > 0);
  const hasChanged = !isDeepStrictEqual(plan.cards, plant.served?.cards ?? plan.cards);
  const point =
    random.chance(hasChanged ? 45 : 12) && !hasMoved && dropped.length === 0 ? 1 + random.below(POINTS_IN_A_START) : 0;
  plant.tell(
    `start in ${plan.dataDir}, with a ${plan.guardian} guardian timeout${point ? `, to halt at point ${point}` : ""}`,
  );
  for (const card of cards) {
    const files = plant.filesOf(card, plan.dataDir);
    plant.tell(
      `card ${card.index}: live file ${files.live}, saved file ${files.saved}; ${describeCard(plan.cards[card.index])}`,
    );
    card.memory.recallForStart(files, card.loads);
  }
  for (const card of dropped) expectDropped(plant, card);
  machine.trace.haltAt(point);
  const isComplete = await launch(plant, plant.maySurprise);
  machine.trace.haltAt(0);
  const server = plant.server!;
  plant.served = server.plan;
  for (const card of cards) {
    card.stems.set(plan.dataDir, machine.addresses[card.index]);
    card.hasMoved = false;
    // A trip that the files may hold decides the values, unless it can have come just now.
    const isTripped =
      isComplete && !plant.isHasty(card) ? await server.ask(card.index, { kind: "isTripped" }) : undefined;
    if (isTripped !== undefined) card.memory.seeTrip(isTripped);
  }
  for (const card of cards) expectStart(plant, card, isComplete);
  if (!isComplete) return killSomehow(plant, random, "start");
  await plant.settle();
  if (hasMoved || random.chance(50)) await waitForDisk(plant);
}
