/** The transitions of one alarm, after OPC 10000-9. It knows neither what raises it nor who watches. */
import { EventEmitter } from "node:events";
import { now, type Time } from "../io/io.ts";
import type { ChatterSettings } from "../io/settings.ts";
import { ChatterDetector } from "./chatter.ts";
import { initialState, isRetained, MAX_SHELVE_MS, newEventId, shifted, type AlarmState } from "./state.ts";

const MAX_COMMENT_LENGTH = 1024;
const MAX_LOCALE_LENGTH = 64;

/** An operator answers the event on the screen, which a comment or a return to normal may since have followed. */
const ANSWERABLE_EVENTS = 16;

export type AlarmRefusal =
  | "disabled"
  | "alreadyDisabled"
  | "alreadyEnabled"
  | "unknownEvent"
  | "alreadyAcknowledged"
  | "alreadyShelved"
  | "notShelved"
  | "badShelvingTime"
  | "noComment"
  | "longComment";

/** With neither a comment nor a locale, it leaves the last comment. A locale alone removes that. */
export interface Remark {
  eventId: string;
  comment: string;
  locale?: string;
  user: string;
}

export interface AlarmDefinition {
  id: string;
  severity: number;
  message: string;
  chatter: ChatterSettings | false;
}

type Changes = Partial<AlarmState>;

/** It emits each new state. One that is no event only changes what a client reads. Listeners run for each scan record. */
export class Alarm extends EventEmitter<{ change: [state: AlarmState, isEvent: boolean] }> {
  readonly id: string;
  #severity: number;
  readonly #chatter: ChatterDetector;
  #state: AlarmState;
  /** How the source stands. Until it is first seen, the stored state stands in for it. */
  #cause: { isActive: boolean; message: string; isSeen: boolean };
  #hasClearedWhileDisabled = false;
  /** The merged changes that the state does not have yet. A chattering source costs no more than this count. */
  #unshown: { count: number; time: Time } | undefined;
  /** It ends by `performance.now()`, so a step of the wall clock neither shortens nor lengthens it. */
  #shelf: { endMs: number; timer: NodeJS.Timeout } | undefined;

  constructor({ id, severity, message, chatter }: AlarmDefinition, stored: AlarmState | undefined) {
    super();
    this.id = id;
    this.#severity = severity;
    this.#chatter = new ChatterDetector(chatter);
    const state = (this.#state = stored ?? initialState(message, now()));
    this.#cause = { isActive: state.active, message: state.message, isSeen: false };
    if (state.shelving !== "none")
      this.#startShelf(Math.max(0, Math.min(state.unshelveAtMs - Date.now(), state.shelfLeftMs, MAX_SHELVE_MS)));
    this.#state = this.exactState();
  }

  get severity(): number {
    return this.#severity;
  }

  /** As it was last emitted. */
  get state(): AlarmState {
    return this.#state;
  }

  /** The state with the merged changes and the time on the shelf as they are now. */
  exactState(): AlarmState {
    return this.#stateWith({});
  }

  get isRetained(): boolean {
    return isRetained(this.#state);
  }

  /** Whether a fresh alarm would do as well after a restart. */
  get isAtRest(): boolean {
    return this.#state.enabled && !this.isRetained && this.#state.shelving === "none";
  }

  get shelfLeftMs(): number {
    return this.#shelf === undefined ? 0 : Math.max(0, this.#shelf.endMs - performance.now());
  }

  #stateWith(changes: Changes): AlarmState {
    const state = { ...this.#state, shelfLeftMs: this.shelfLeftMs };
    if (this.#shelf !== undefined) state.unshelveAtMs = Date.now() + state.shelfLeftMs;
    if (this.#unshown !== undefined) {
      state.mergedChanges += this.#unshown.count;
      state.mergedTime = this.#unshown.time;
    }
    return Object.assign(state, changes);
  }

  #update(changes: Changes, isEvent: boolean): void {
    if (changes.shelving === "none") this.#stopShelf();
    this.#state = this.#stateWith(changes);
    this.#unshown = undefined;
    this.emit("change", this.#state, isEvent);
  }

  /** A change with an event. It takes `changes` over. */
  #raise(changes: { -readonly [Key in keyof Changes]: Changes[Key] }, at = now()): undefined {
    changes.eventIds = (changes.eventIds ?? this.#state.eventIds).slice(1 - ANSWERABLE_EVENTS);
    changes.eventIds.push(newEventId());
    changes.time = at;
    this.#update(changes, true);
  }

  #startShelf(ms: number): void {
    this.#stopShelf();
    const end = (): void => {
      if (this.#state.enabled) this.#raise({ shelving: "none" });
      else this.#update({ shelving: "none" }, false);
    };
    this.#shelf = { endMs: performance.now() + ms, timer: setTimeout(end, ms).unref() };
  }

  #stopShelf(): void {
    clearTimeout(this.#shelf?.timer);
    this.#shelf = undefined;
  }

  #activation(at: Time): Changes {
    const { message } = this.#cause;
    const reset = this.#state.mergedChanges > 0 && { mergedChanges: 0, mergedTime: at };
    return { active: true, message, activeTime: at, acknowledged: false, eventIds: [], ...reset };
  }

  #returnToNormal(at: Time): Changes {
    return { active: false, activeTime: at, ...(this.#state.shelving === "oneShot" && { shelving: "none" }) };
  }

  /** What following the cause would change. */
  #due(at: Time): Changes | undefined {
    const { isActive, message } = this.#cause;
    if (isActive !== this.#state.active) return isActive ? this.#activation(at) : this.#returnToNormal(at);
    return isActive && message !== this.#state.message ? { message } : undefined;
  }

  /**
   * Says how the source stands at a time, which `ns` gives on the scan's own clock. A disabled alarm takes note, and
   * follows when it is enabled.
   */
  follow(isActive: boolean, at: Time, ns: number, message = this.#cause.message): void {
    this.#endChatterIfSteady(at, ns);
    const cause = this.#cause;
    const { isSeen } = cause;
    cause.isSeen = true;
    if (isActive === cause.isActive && (!isActive || message === cause.message)) return;
    cause.isActive = isActive;
    cause.message = message;
    if (!this.#state.enabled) this.#hasClearedWhileDisabled ||= !isActive;
    else if (!this.#state.chattering) this.#followChange(at, ns);
    else if (isSeen) {
      this.#chatter.restartSteadyTime(ns);
      this.#unshown = { count: (this.#unshown?.count ?? 0) + 1, time: at };
    }
  }

  #followChange(at: Time, ns: number): void {
    if (!this.#chatter.isTooMany(ns)) {
      this.#raise(this.#due(at) ?? {}, at);
      return;
    }
    this.#chatter.restartSteadyTime(ns);
    this.#raise({ ...(this.#cause.isActive && this.#due(at)), chattering: true, mergedChanges: 1, mergedTime: at }, at);
  }

  #endChatterIfSteady(at: Time, ns: number): void {
    if (!this.#state.chattering || !this.#state.inSight) return;
    const sinceEndNs = this.#chatter.sinceEndNs(ns);
    if (sinceEndNs < 0) return;
    const end = shifted(at, -sinceEndNs);
    this.#raise({ ...this.#due(end), chattering: false }, end);
  }

  /** Lets time pass for a chattering alarm, and brings its count up to date. */
  tick(at: Time, ns: number): void {
    this.#endChatterIfSteady(at, ns);
    if (this.#unshown !== undefined) this.#update({}, false);
  }

  setInSight(inSight: boolean, at: Time, ns: number): void {
    if (inSight === this.#state.inSight) return;
    this.#endChatterIfSteady(at, ns);
    this.#chatter.restartSteadyTime(ns);
    if (this.isRetained) this.#raise({ inSight, sightTime: at }, at);
    else this.#update({ inSight, sightTime: at }, false);
  }

  /**
   * Takes new settings, and keeps the state. `followSource` runs once the new severity holds, and may change the state.
   * An alarm that has ended and waits for its acknowledgement keeps the message of what happened.
   */
  reconfigure({ severity, message, chatter }: AlarmDefinition, followSource: () => void): void {
    const [before, hasNewSeverity] = [this.#state, severity !== this.#severity];
    this.#severity = severity;
    this.#chatter.reconfigure(chatter);
    this.#cause.message = message;
    followSource();
    const hasNewMessage = message !== this.#state.message && (this.#state.active || !this.isRetained);
    const changes = hasNewMessage ? { message } : {};
    if (this.isRetained && (hasNewMessage || (hasNewSeverity && this.#state === before))) this.#raise(changes);
    else this.#update(changes, false);
  }

  /** The last change of an alarm that is no longer configured. Its event takes it off the clients' lists. */
  retire(): void {
    const changes = { enabled: false, shelving: "none", chattering: false } as const;
    if (this.isRetained) this.#raise({ ...changes });
    else this.#update(changes, false);
  }

  setEnabled(enabled: boolean): AlarmRefusal | undefined {
    if (enabled === this.#state.enabled) return enabled ? "alreadyEnabled" : "alreadyDisabled";
    const at = now();
    if (!enabled) {
      this.#chatter.reset();
      this.#hasClearedWhileDisabled = !this.#cause.isActive;
      this.#raise({ enabled, chattering: false }, at);
      return;
    }
    // An alarm that went and came again is a new one, which nobody has acknowledged.
    const hasRecurred = this.#state.active && this.#hasClearedWhileDisabled && this.#cause.isActive;
    const due = hasRecurred ? { ...this.#returnToNormal(at), ...this.#activation(at) } : this.#due(at);
    this.#raise({ ...due, enabled }, at);
  }

  #remark({ eventId, comment, locale = "", user }: Remark, acknowledges: boolean): AlarmRefusal | undefined {
    const hasComment = comment !== "" || locale !== "";
    if (!this.#state.enabled) return "disabled";
    if (!this.#state.eventIds.includes(eventId)) return "unknownEvent";
    if (acknowledges && this.#state.acknowledged) return "alreadyAcknowledged";
    if (!acknowledges && !hasComment) return "noComment";
    if (comment.length > MAX_COMMENT_LENGTH || locale.length > MAX_LOCALE_LENGTH) return "longComment";
    const at = now();
    const written = hasComment && { comment, commentLocale: locale, user, commentTime: at };
    this.#raise({ ...written, ...(acknowledges && { acknowledged: true }) }, at);
  }

  acknowledge(remark: Remark): AlarmRefusal | undefined {
    return this.#remark(remark, true);
  }

  addComment(remark: Remark): AlarmRefusal | undefined {
    return this.#remark(remark, false);
  }

  /** One shot ends when the alarm next returns to normal, or after MAX_SHELVE_MS. */
  shelve(shelving: "timed" | "oneShot", ms = MAX_SHELVE_MS): AlarmRefusal | undefined {
    if (!this.#state.enabled) return "disabled";
    if (shelving === this.#state.shelving) return "alreadyShelved";
    if (!(ms > 0 && ms <= MAX_SHELVE_MS)) return "badShelvingTime";
    this.#startShelf(ms);
    this.#raise({ shelving, shelfLeftMs: ms });
  }

  unshelve(): AlarmRefusal | undefined {
    if (!this.#state.enabled) return "disabled";
    if (this.#state.shelving === "none") return "notShelved";
    this.#raise({ shelving: "none" });
  }
}
