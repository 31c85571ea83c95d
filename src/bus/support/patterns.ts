import { LinkedList } from './linked-list.js';

/** In `text`, split at `separator`, `*` stands for one whole segment and `**` for none or more. */
export interface Pattern {
  readonly text: string;
  readonly separator: string;
}

const MOST_CACHED_KEYS = 1000;

class Segment<Item> {
  readonly next = new Map<string, Segment<Item>>();
  /** Those whose pattern ends here. */
  readonly items = new LinkedList<Item>();

  constructor(
    readonly text?: string,
    readonly previous?: Segment<Item>,
  ) {}
}

/** Finds the items whose patterns match a key. Patterns share one tree, and all ways through it are followed at once. */
export class PatternTree<Item> {
  size = 0;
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
    let lists = matches.get(key);
    if (lists) return lists;
    lists = [];
    for (const [separator, first] of this.#root.next) {
      let reached = new Set([first]);
      const parts = key.split(separator);
      for (let index = 0; reached.size > 0; index++) {
        const part = parts[index];
        const further = new Set<Segment<Item> | undefined>();
        for (const segment of reached) {
          const { next, items } = segment;
          if (next.has('**')) reached.add(next.get('**') as Segment<Item>);
          if (part !== undefined)
            further
              .add(next.get(part))
              .add(next.get('*'))
              .add(segment.text === '**' ? segment : undefined);
          else if (items.size > 0) lists.push(items);
        }
        further.delete(undefined);
        reached = further as Set<Segment<Item>>;
      }
    }
    if (matches.size >= MOST_CACHED_KEYS) matches.clear();
    matches.set(key, lists);
    return lists;
  }

  #count(change: number): void {
    this.size += change;
    this.#matches.clear();
  }
}

/** Makes a test of keys against one pattern. */
export function matcherOf(pattern: Pattern): (key: string) => boolean {
  const tree = new PatternTree();
  tree.add(pattern, true);
  return (key) => tree.match(key).length > 0;
}
