/** Reloads: those that work, those that must be refused, and those that are killed half way. None may move a load. */
import { setTimeout as sleep } from "node:timers/promises";
import { isDeepStrictEqual } from "node:util";
import { describeCard, randomValues, randomWatchdog, safeStateOf, type Plan } from "../plan.ts";
import type { Plant } from "../plant.ts";
import type { Random } from "../random.ts";
import { killSomehow } from "./stops.ts";

/** About as long as a reload takes. */
const KILL_WITHIN_MS = 40;

/** What only a restart can change. */
function fixedPartOf({ cards, dataDir }: Plan) {
  const listed = cards.filter(({ isListed }) => isListed);
  return [dataDir, listed.map(({ name, device, outputs, reconfigure }) => [name, device, outputs, reconfigure])];
}

function editFile(plant: Plant, random: Random) {
  const { plan, served } = plant;
  // With no output, a wrong polarity is no reason to refuse, and a file with a flaw must never be served.
  const isUnrefusable =
    plan.flaw === "wrong polarity" && served!.cards.every((card) => !card.isListed || !card.outputs);
  if (random.chance(70) || isUnrefusable) Object.assign(plan, structuredClone(served), { flaw: undefined });
  for (const card of plan.cards) {
    if (random.chance(80)) Object.assign(card, randomValues(random));
    if (random.chance(30)) card.watchdog = randomWatchdog(random);
  }
  plant.writeFile();
  plant.tell(`reload, with ${plan.flaw ?? "no flaw"}, in ${plan.dataDir}`);
  for (const card of plan.cards) if (card.isListed) plant.tell(describeCard(card));
}

async function askForReload(plant: Plant) {
  if (!plant.isFull) return (await plant.server!.ask(plant.servedCards[0].index, { kind: "reload" })) === true;
  const { code, text } = await plant.machine.reload();
  plant.tell(`reload ends with ${code}\n${text}`);
  return code === 0;
}

/** Until the answer, a card may have the old safe values or the new ones. */
function expectEither(plant: Plant) {
  for (const card of plant.servedCards) {
    const { loads, memory } = card;
    loads.served.push(safeStateOf(plant.plan.cards[card.index]));
    loads.keepsOldSafeValues = memory.isTripped === "yes";
    memory.savedIsCurrent = false;
    if (plant.isHasty(card) || plant.plan.cards[card.index].watchdog === "short") memory.mayHaveTripped();
  }
}

export async function reload(plant: Plant, random: Random) {
  editFile(plant, random);
  const { plan, servedCards } = plant;
  const before = plant.served!;
  if (plan.flaw !== undefined || !isDeepStrictEqual(fixedPartOf(plan), fixedPartOf(before))) {
    if (await askForReload(plant)) throw new Error("a reload that needs a restart was not refused");
    return;
  }
  expectEither(plant);
  if (!plant.isFull && random.chance(15)) {
    plant.server!.send(servedCards[0].index, { kind: "reload" });
    await sleep(random.below(KILL_WITHIN_MS));
    for (const { index } of servedCards)
      if (plan.cards[index].watchdog === "short") before.cards[index].watchdog = "short";
    return killSomehow(plant, random);
  }
  const isApplied = await askForReload(plant);
  // The heartbeats of a sequence may be too slow for a short timeout.
  const shortens = plan.cards.some(
    ({ watchdog }, index) => watchdog === "short" && before.cards[index].watchdog !== "short",
  );
  if (!isApplied && !shortens) throw new Error("the reload was refused");
  plant.tell(isApplied ? "applied" : "refused");
  if (isApplied) plant.served = structuredClone(plan);
  await plant.settle();
  for (const card of servedCards) {
    card.loads.served = [safeStateOf(plant.served!.cards[card.index])];
    card.loads.keepsOldSafeValues = card.memory.isTripped === "yes";
    card.hasHeartbeat &&= plant.served!.cards[card.index].watchdog !== "none";
  }
}
