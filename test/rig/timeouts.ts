/** The runner has no timeouts, so this gives one to each test and hook. */
import { setTimeout as sleep } from "node:timers/promises";
import { addEventHandler } from "jest-circus";

/** Tests wait for conditions, so this only bounds a hang on a busy machine. */
const DEFAULT_MS = 120_000;

addEventHandler(({ name }, { currentDescribeBlock: { children, hooks } }) => {
  if (name !== "add_test" && name !== "add_hook") return;
  const added: any = (name === "add_test" ? children : hooks).at(-1);
  const { fn, timeout = DEFAULT_MS } = added;
  added.fn = () => {
    const done = new AbortController();
    const late = sleep(timeout, undefined, { signal: done.signal }).then(() => {
      throw new Error(`it has not ended after ${timeout} ms`);
    });
    return Promise.race([Promise.resolve().then(fn), late]).finally(() => done.abort());
  };
});
