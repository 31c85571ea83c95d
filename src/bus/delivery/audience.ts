import type { Keys } from '../api/event.js';
import { addTo, LinkedList, listOf, removeFrom } from '../support/linked-list.js';
import { PatternTree, type Pattern } from '../support/patterns.js';
import { mapFrozen } from '../support/values.js';

/** Anything that is on some keys, on a pattern or on the null key. */
export interface Placed {
  /** `null` for the null key, and for a pattern. */
  readonly keys: Keys;
  readonly pattern?: Pattern | undefined;
  /** Higher for whatever was added later. */
  readonly order: number;
  readonly priority: number;
  /** The id of the first broadcast that it can hear. */
  readonly since: number;
}

/** Each item with the key that it hears a broadcast on. */
export type Hearers<Item> = [item: Item, key: string | null][];

export const inOrder = ([first]: [Placed, unknown], [second]: [Placed, unknown]): number =>
  second.priority - first.priority || first.order - second.order;

/** Finds who is on which keys. Each list is in the order of adding. */
export class Audience<Item extends Placed> {
  readonly byKey = new Map<string, LinkedList<Item>>();
  readonly onNullKey = new LinkedList<Item>();
  readonly byPattern = new PatternTree<Item>();
  readonly everyone = new LinkedList<Item>();
  /** Those with a priority, by key, or under `null` for the null key and patterns. */
  readonly #prioritised = new Map<string | null, LinkedList<Item>>();

  /** Returns the item's removal. */
  add(item: Item): () => void {
    const { keys, pattern } = item;
    const link = this.everyone.add(item);
    const links = keys && mapFrozen(keys, (key) => listOf(this.byKey, key).add(item));
    const nullLink = !keys && !pattern && this.onNullKey.add(item);
    const unmatch = pattern && this.byPattern.add(pattern, item);
    const unrank = item.priority !== 0 && (keys ?? [null]).map((key) => addTo(this.#prioritised, key, item));
    return () => {
      this.everyone.remove(link);
      links?.forEach((each, index) => removeFrom(this.byKey, keys?.[index] as string, each));
      if (nullLink) this.onNullKey.remove(nullLink);
      unmatch?.();
      if (unrank) unrank.forEach((remove) => remove());
    };
  }

  /** Whether a priority may change the order on these keys. */
  hasPriorities(keys: Keys): boolean {
    return this.#prioritised.size > 0 && this.#hasPrioritiesOn(keys ?? []);
  }

  #hasPrioritiesOn(keys: readonly string[]): boolean {
    return this.#prioritised.has(null) || keys.some((key) => this.#prioritised.has(key));
  }

  /** The lists, none of them empty, of those who hear a key. Without `isOpen`, those who are on it by name are left out. */
  listsOn(key: string, isOpen = true): LinkedList<Item>[] {
    const { byKey, byPattern, onNullKey } = this;
    const lists = byPattern.size > 0 ? [...byPattern.match(key)] : [];
    const named = isOpen && byKey.get(key);
    if (named) lists.push(named);
    if (onNullKey.size > 0) lists.push(onNullKey);
    return lists;
  }

  /** Who hears a broadcast to these keys, each once and in order. `isOpen` is as for `listsOn`, key by key. */
  of(keys: Keys, isOpen: (key: string) => boolean = () => true): Hearers<Item> {
    const heard = new Map<Item, string | null>();
    if (!keys) for (const item of this.everyone) if (item.keys?.some(isOpen) ?? true) heard.set(item, null);
    for (const key of keys ?? []) {
      for (const list of this.listsOn(key, isOpen(key))) {
        for (const item of list) if (!heard.has(item)) heard.set(item, key);
      }
    }
    return [...heard].sort(inOrder);
  }
}
