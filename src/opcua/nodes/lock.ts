/** DI's LockingServicesType (OPC 10000-100, clause 7), which the stack declares and does not implement. */
import { DataType, type ISessionContext, type ServerSession, type UAVariable } from "node-opcua";
import type { Lock } from "../../control/lock.ts";
import type { Card } from "../../io/card.ts";
import { now } from "../../io/io.ts";
import { Instance, mustFind } from "./instance.ts";
import { NAMESPACE } from "../namespaces.ts";

const LOCKING_SERVICES_TYPE = `ns=${NAMESPACE.di};i=6388`;
const MAX_INACTIVE_LOCK_TIME = `ns=${NAMESPACE.di};i=6387`;

/** The results of the methods: OK, and E_AlreadyLocked or E_NotLocked. */
const resultOf = (done: boolean): number[] => [done ? 0 : -1];

const COUNTDOWN_MS = 250;

function addState(lock: Lock, object: Instance): void {
  const [locked, client, user] = [
    object.variable("Locked"),
    object.variable("LockingClient"),
    object.variable("LockingUser"),
  ];
  const remaining = object.variable("RemainingLockTime");
  let countdown: NodeJS.Timeout | undefined;
  const show = (): void => {
    const { holder } = lock;
    const time = now();
    client.show(holder?.client ?? "", time);
    user.show(holder?.user ?? "", time);
    remaining.show(Math.round(lock.remainingMs), time);
    locked.show(holder !== undefined, time);
    clearTimeout(countdown);
    if (holder !== undefined) countdown = setTimeout(show, COUNTDOWN_MS).unref();
  };
  lock.on("taken", show).on("ended", show);
  show();
}

function take(lock: Lock, context: ISessionContext): boolean {
  const session = context.session as ServerSession;
  if (
    !lock.take({ owner: session, client: session.clientDescription?.applicationUri ?? "", user: context.getUserName() })
  )
    return false;
  const end = (): boolean => lock.end("disconnect");
  session.once("session_closed", end);
  lock.once("ended", () => session.off("session_closed", end));
  return true;
}

/** Gives the function that shows the present timeout. */
export function addLock(card: Card, lock: Lock, { space, node }: Instance): () => void {
  const browseName = { name: "Lock", namespaceIndex: NAMESPACE.di };
  const type = mustFind(space.addressSpace, LOCKING_SERVICES_TYPE);
  const object = new Instance(space, `${card.name}.Lock`, type, browseName, {
    componentOf: node,
  });
  addState(lock, object);

  object.sessionMethod("InitLock", "takeLock", (context) => resultOf(take(lock, context)));
  // Any command of the holder renews the lock, so nothing is left to do.
  object.sessionMethod("RenewLock", "renewLock", () => resultOf(lock.holder !== undefined));
  object.sessionMethod("ExitLock", "releaseLock", () => resultOf(lock.end("exit")));
  object.sessionMethod("BreakLock", "breakLock", () => resultOf(lock.end("break")));

  const limit = mustFind(space.addressSpace, MAX_INACTIVE_LOCK_TIME) as UAVariable;
  return () => {
    if (limit.readValue().value.value !== lock.timeoutMs)
      limit.setValueFromSource({ dataType: DataType.Double, value: lock.timeoutMs });
  };
}
