/** What the page shows is in its address, so a view can be bookmarked, sent to a colleague, and left with Back. */

const KEYS = ["view", "card", "folder", "show", "q", "line", "lines", "span", "end"] as const;
const WRITE_MS = 300;

/** A part that is not in the address is undefined. */
export type Address = Partial<Record<(typeof KEYS)[number], string>>;

function read(): Address {
  const query = new URLSearchParams(location.hash.slice(1));
  const found: Address = {};
  for (const key of KEYS) found[key] = query.get(key) ?? undefined;
  // An address with lines and no view is a link to the diagram.
  return { ...found, view: found.view ?? (found.lines === undefined ? "overview" : "timing") };
}

let present = read();
let onChange = (): void => undefined;
/** A change that is not yet in the address, and the address that it will replace. */
let unwritten: { timer: number; over: string } | undefined;

/** It is the same object until the address changes. */
export const address = (): Address => present;

function hashOf(parts: Address): string {
  const pairs = KEYS.flatMap((key) => (parts[key] === undefined ? [] : [[key, parts[key]]]));
  return `#${new URLSearchParams(pairs).toString().replaceAll("%2C", ",")}`;
}

/** The link to another view. */
export const linkTo = (view: string, parts: Address = {}): string => hashOf({ view, ...parts });

/** Changes the present view, with no new step for Back. Browsers limit how often an address may be written. */
export function amend(changes: Address): void {
  present = { ...present, ...changes };
  unwritten ??= { timer: setTimeout(flush, WRITE_MS), over: location.hash };
  onChange();
}

export function followAddress(listener: () => void): void {
  onChange = listener;
  // A link must leave the view that it was clicked in behind it, complete.
  addEventListener("click", () => flush(), { capture: true });
  addEventListener("hashchange", () => {
    flush();
    present = read();
    listener();
  });
}

/** Writes the change that waits, unless the user has gone to another address meanwhile. */
function flush(): void {
  if (unwritten?.over === location.hash) history.replaceState(null, "", hashOf(present));
  clearTimeout(unwritten?.timer);
  unwritten = undefined;
}
