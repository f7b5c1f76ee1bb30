/** Text only ever goes in as text, so a tag or a client's name cannot become markup. */

export function byId<Tag extends keyof HTMLElementTagNameMap>(id: string, tag: Tag): HTMLElementTagNameMap[Tag] {
  const element = document.querySelector<HTMLElementTagNameMap[Tag]>(`${tag}#${id}`);
  if (element === null) throw new Error(`the page has no ${tag}#${id}`);
  return element;
}

export function make<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  properties: Partial<Omit<HTMLElementTagNameMap[Tag], "innerHTML" | "outerHTML">> = {},
  ...children: (Node | string)[]
): HTMLElementTagNameMap[Tag] {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

/** Leaves the same text alone, so that a screen reader does not say it again, and a selection stays. */
export function setText(element: Element, text: string): void {
  if (element.textContent !== text) element.textContent = text;
}

/** A name that wraps after its separators, and within a word only where that is not enough. */
export function breakable(name: string): (Node | string)[] {
  return name.split(/(?<=[_./+])/).flatMap((part, at) => (at === 0 ? [part] : [make("wbr"), part]));
}

export function setName(element: Element, name: string): void {
  if (element.textContent !== name) element.replaceChildren(...breakable(name));
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

export function setClass(element: Element, className: string): void {
  if (element.className !== className) element.className = className;
}

/** Gives a function that tells whether its arguments differ from those of its last call. */
export function watcher(): (...values: unknown[]) => boolean {
  let last: unknown[] | undefined;
  return (...values) => {
    const differs = last?.length !== values.length || values.some((value, at) => value !== last?.[at]);
    last = values;
    return differs;
  };
}

/** Gives the parent these children. It moves as few as it can, since an element that moves loses the focus and a click. */
export function setChildren(parent: Element, children: Element[]): void {
  const wanted = new Set(children);
  for (const child of [...parent.children]) if (!wanted.has(child)) child.remove();
  let next = parent.firstElementChild;
  for (const child of children) {
    if (child === next) next = next.nextElementSibling;
    else parent.insertBefore(child, next);
  }
}

/** Keeps an element for each item, and builds it again only when the item has changed. */
export class KeyedList<Item> {
  readonly #parent: Element;
  readonly #build: (item: Item) => Element;
  #elements = new Map<string, Element>();

  constructor(parent: Element, build: (item: Item) => Element) {
    this.#parent = parent;
    this.#build = build;
  }

  /** An item is plain data, and no two are equal. */
  show(items: Item[]): void {
    const before = this.#elements;
    this.#elements = new Map();
    for (const item of items) {
      const key = JSON.stringify(item);
      this.#elements.set(key, before.get(key) ?? this.#build(item));
    }
    setChildren(this.#parent, [...this.#elements.values()]);
  }
}

/** An open list stays open while its options are the same. */
export function setOptions(select: HTMLSelectElement, options: [value: string, text: string][], chosen: string): void {
  const present = [...select.options].map(({ value, textContent }) => [value, textContent]);
  if (JSON.stringify(present) !== JSON.stringify(options))
    select.replaceChildren(...options.map(([value, text]) => new Option(text, value)));
  select.value = chosen;
}

export function download(name: string, type: string, text: string): void {
  const href = URL.createObjectURL(new Blob([text], { type }));
  make("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
