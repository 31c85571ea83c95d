import { LinkedList } from './linked-list.js';

/** In `text`, split at `separator`, `*` stands for one whole segment and `**` for none or more. */
export interface Pattern {
  readonly text: string;
  readonly separator: string;
}

const MOST_CACHED_KEYS = 1000;
/** Filling the cache costs more than searching, so a full one is emptied only after this many searches. */
const SEARCHES_A_CACHE = 50_000;

class Segment<Item> {
  readonly next = new Map<string, Segment<Item>>();
  /** Those whose pattern ends here. */
  readonly items = new LinkedList<Item>();
  /** The number of the latest search step that reached it, so that one step adds it only once. */
  step = 0;

  constructor(
    readonly text?: string,
    readonly previous?: Segment<Item>,
  ) {}
}

let step = 0;

/** Adds a segment to those that this step has reached, once, and with it a `**` that can stand for nothing. */
function reach<Item>(reached: Segment<Item>[], first: Segment<Item> | undefined): void {
  for (let segment = first; segment && segment.step !== step; segment = segment.next.get('**')) {
    segment.step = step;
    reached.push(segment);
  }
}

/** Follows all the ways through the tree at once, so that it never backtracks. */
function search<Item>(first: Segment<Item>, key: string, separator: string, found: LinkedList<Item>[]): void {
  let reached: Segment<Item>[] = [];
  step++;
  reach(reached, first);
  for (let from = 0; from <= key.length && reached.length > 0;) {
    const index = key.indexOf(separator, from);
    const to = index < 0 ? key.length : index;
    const part = key.slice(from, to);
    const further: Segment<Item>[] = [];
    step++;
    for (const segment of reached) {
      reach(further, segment.next.get(part));
      reach(further, segment.next.get('*'));
      if (segment.text === '**') reach(further, segment);
    }
    reached = further;
    from = to + separator.length;
  }
  for (const { items } of reached) if (items.size > 0) found.push(items);
}

/** Finds the items whose patterns match a key. The patterns share one tree. */
export class PatternTree<Item> {
  size = 0;
  #searches = 0;
  /** The first level holds the separators. */
  readonly #root = new Segment<Item>();
  readonly #matches = new Map<string, LinkedList<Item>[]>();

  /** Returns the item's removal. */
  add({ text, separator }: Pattern, item: Item): () => void {
    let segment = this.#root;
    for (const part of [separator, ...text.split(separator)]) {
      const next = segment.next.get(part) ?? new Segment(part, segment);
      segment.next.set(part, next);
      segment = next;
    }
    const link = segment.items.add(item);
    this.#count(1);
    return () => {
      segment.items.remove(link);
      this.#count(-1);
      for (; segment.previous && segment.items.size + segment.next.size === 0; segment = segment.previous)
        segment.previous.next.delete(segment.text as string);
    };
  }

  /** One list for each pattern that matches. */
  match(key: string): readonly LinkedList<Item>[] {
    const matches = this.#matches;
    const cached = matches.get(key);
    if (cached) return cached;
    const lists: LinkedList<Item>[] = [];
    this.#root.next.forEach((first, separator) => search(first, key, separator, lists));
    if (++this.#searches % SEARCHES_A_CACHE === 0) matches.clear();
    if (matches.size < MOST_CACHED_KEYS) matches.set(key, lists);
    return lists;
  }

  #count(change: number): void {
    this.size += change;
    this.#matches.clear();
  }
}

/** Makes a look-up of the first entry whose pattern matches a key, or undefined if there are no entries. */
export function firstMatcher<Given, Value>(
  entries: Readonly<Record<string, Given>>,
  read: (given: Given, pattern: string) => Value,
): ((key: string) => Value | undefined) | undefined {
  const places = new PatternTree<number>();
  const values = Object.entries(entries).map(([text, given], place) => {
    places.add({ text, separator: '.' }, place);
    return read(given, text);
  });
  if (values.length === 0) return undefined;
  return (key) => {
    let first = values.length;
    for (const list of places.match(key)) first = Math.min(first, list.first?.item as number);
    return values[first];
  };
}

/** Makes a test of keys against one pattern. With none, every key passes. */
export function matcherOf(pattern: Pattern | undefined): (key: string) => boolean {
  if (!pattern) return () => true;
  const tree = new PatternTree();
  tree.add(pattern, true);
  // Most keys differ before the first wildcard, which is far cheaper to see.
  const prefix = pattern.text.slice(0, Math.max(0, pattern.text.indexOf('*') - pattern.separator.length));
  return (key) => key.startsWith(prefix) && tree.match(key).length > 0;
}
