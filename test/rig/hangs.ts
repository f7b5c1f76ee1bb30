/** The runner has no timeouts. Tests wait for conditions, so this only ends a hang, and fails the file that has it. */
const LIMIT_MINUTES = 8;

let last = { place: "", minutes: 0 };

setInterval(() => {
  const { testPath, currentTestName } = expect.getState();
  const place = `${testPath}, in or after "${currentTestName}"`;
  last = { place, minutes: place === last.place ? last.minutes + 1 : 0 };
  if (last.minutes >= LIMIT_MINUTES) throw new Error(`nothing has moved for ${LIMIT_MINUTES} minutes: ${place}`);
}, 60_000).unref();
