import type { Keys } from '../api/event.js';
import { LinkedList, listOf, removeFrom, type Link } from '../support/linked-list.js';

export interface Placed {
  readonly keys: Keys;
  /** Its place among all that were added to the bus. */
  readonly order: number;
  /** The id of the first broadcast that it can hear. */
  readonly since: number;
}

/** Each item with the key that it hears a broadcast on. */
export type Hearers<Item> = [item: Item, key: string | null][];

export const inOrder = ([first]: [Placed, unknown], [second]: [Placed, unknown]): number =>
  first.order - second.order;

/** Finds who is on which keys. */
export class Audience<Item extends Placed> {
  readonly byKey = new Map<string, LinkedList<Item>>();
  readonly onNullKey = new LinkedList<Item>();
  readonly everyone = new LinkedList<Item>();

  /** Returns the item's removal. */
  add(item: Item): () => void {
    const { keys } = item;
    const link = this.everyone.add(item);
    const links = keys ? keys.map((key) => listOf(this.byKey, key).add(item)) : [this.onNullKey.add(item)];
    return () => {
      this.everyone.remove(link);
      if (keys) keys.forEach((key, index) => removeFrom(this.byKey, key, links[index] as Link<Item>));
      else this.onNullKey.remove(links[0] as Link<Item>);
    };
  }

  /** Who hears a broadcast to these keys, each once and in order. Only a key that `isOpen` is heard on. */
  of(keys: Keys, isOpen: (key: string) => boolean = () => true): Hearers<Item> {
    if (keys === null) {
      return this.everyone
        .toArray()
        .filter((item) => item.keys?.some(isOpen) ?? true)
        .map((item) => [item, null]);
    }
    const heard = new Map<Item, string>();
    const hear = (list: LinkedList<Item> | undefined, key: string): void => {
      for (const item of list?.toArray() ?? []) if (!heard.has(item)) heard.set(item, key);
    };
    if (keys[0] !== undefined) hear(this.onNullKey, keys[0]);
    for (const key of keys) if (isOpen(key)) hear(this.byKey.get(key), key);
    return [...heard].sort(inOrder);
  }
}
