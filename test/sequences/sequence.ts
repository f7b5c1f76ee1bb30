/** One sequence: a plant, and steps drawn from its seed. */
import { Plant } from "./plant.ts";
import { Random } from "./random.ts";
import { damageFile, editFile, waitForDisk } from "./steps/files.ts";
import { losePower, newContainer, resetCard, shiftAddresses } from "./steps/hardware.ts";
import { configure, loseHeartbeat, pulse, reset, withShortWatchdog, write } from "./steps/requests.ts";
import { reload } from "./steps/reload.ts";
import { safe } from "./steps/safe.ts";
import { start } from "./steps/start.ts";
import { freeze, freezeAgain, kill, killBoth, killGuardian, stop, uncaughtError } from "./steps/stops.ts";

type Step = (plant: Plant, random: Random) => unknown;

const STEPS = 20;

/** One seed in so many runs the real `serve`. */
const FULL_EVERY = 25;

function choicesFor(plant: Plant): [weight: number, Step][] {
  const atAnyTime: [number, Step][] = [
    [8, editFile],
    [6, damageFile],
    [2, resetCard],
    [1, losePower],
    [2, shiftAddresses],
  ];
  // After `docker kill`, the next command finds loads on and /dev/shm empty.
  const containerWeight = plant.wasKilledWhole ? 25 : 3;
  if (plant.server === undefined) return [...atAnyTime, [18, start], [11, safe], [containerWeight, newContainer]];
  return [
    ...atAnyTime,
    [24, write],
    [8, pulse],
    [8, configure],
    [3, reset],
    [9, reload],
    [withShortWatchdog(plant).length > 0 ? 5 : 0, loseHeartbeat],
    [plant.served!.guardian === "short" ? 8 : 0, freeze],
    [plant.served!.guardian === "short" ? 3 : 0, freezeAgain],
    [4, waitForDisk],
    [7, stop],
    [2, uncaughtError],
    [4, kill],
    [5, killBoth],
    [1, killGuardian],
    [3, newContainer],
    [1, safe],
  ];
}

/** Runs of steps that chance alone seldom brings, since each must come before the disk or the next step undoes it. */
const CHAINS: Step[][] = [
  [configure, write, newContainer, safe, start],
  [stop, editFile, editFile, start, newContainer, safe],
  [resetCard, stop, shiftAddresses, start],
  [write, kill, damageFile, start],
  [write, reload, newContainer, safe],
  [freeze, reload, freeze, write, write],
];

/** A chain ends at a step that the plant is not ready for. */
function nextStep(plant: Plant, chain: Step[], random: Random) {
  const choices = choicesFor(plant);
  const startsChain = random.chance(14);
  if (startsChain && chain.length === 0 && plant.server !== undefined) chain.push(...random.pick(CHAINS));
  if (choices.some(([weight, step]) => weight > 0 && step === chain[0])) return chain.shift()!;
  chain.length = 0;
  return random.weighted(choices);
}

export interface Result {
  /** The name of each step that was taken. */
  steps: string[];
  writes: number;
  story: string[];
  failure?: string;
}

export async function runSequence(seed: number): Promise<Result> {
  const plant = new Plant(new Random(`${seed}`), seed % FULL_EVERY === 0);
  const steps: string[] = [];
  const take = async (step: Step, random: Random) => {
    plant.story.push(`step ${steps.push(step.name)}`);
    await step(plant, random);
    await plant.settle();
  };
  const chain: Step[] = [];
  let failure: string | undefined;
  try {
    for (let number = 0; number < STEPS; number++) {
      const random = new Random(`${seed} ${number}`);
      await take(number === 0 && random.chance(90) ? start : nextStep(plant, chain, random), random);
    }
    if (plant.server !== undefined) await take(stop, new Random(`${seed} end`));
  } catch (error) {
    failure = error instanceof TypeError ? error.stack : (error as Error).message;
    if (plant.server !== undefined) plant.tell(`the server's log:\n${plant.server.log}`);
    plant.server?.signal("SIGKILL");
    await plant.server?.isOver();
  } finally {
    plant.machine.remove();
  }
  return { steps, writes: plant.writes, story: plant.story, failure };
}
