import type { Child } from '../actors/child.js';
import { describeKeys } from '../api/describe.js';
import { QuickListenerClosedError } from '../api/errors.js';
import type { Keys } from '../api/event.js';
import type { Settings } from '../api/settings.js';
import type { Gate } from '../delivery/delivery.js';
import { LinkedList } from '../support/linked-list.js';
import { KeyLife, type Closable, type LifeHost } from './key-life.js';

/** The keys of a bus. */
export class KeyTable implements LifeHost {
  readonly lives = new Map<string, LinkedList<KeyLife>>();
  readonly idle = new LinkedList<KeyLife>();
  readonly gates = new Map<string, Gate>();
  /** The members that are in no key's life: those on the null key or an empty list. */
  readonly unkeyed = new Set<Closable>();
  readonly #settings: Settings;

  constructor(
    settings: Settings,
    readonly spawn: (life: KeyLife, facts: object) => Child,
    readonly onUnaskedClose: (life: KeyLife) => void,
  ) {
    this.#settings = settings;
  }

  newest(key: string): KeyLife | undefined {
    return this.lives.get(key)?.last?.item;
  }

  open(key: string): KeyLife | undefined {
    const life = this.newest(key);
    return life?.isClosing ? undefined : life;
  }

  /** Throws unless each key takes a new member, so that a refusal leaves the bus as it was. */
  assertAdmits(keys: Keys): void {
    keys?.forEach((key) => {
      const child = this.open(key)?.child;
      if (!child || child.snapshot.hasTag('admits')) return;
      throw new QuickListenerClosedError(
        `Nothing can join ${describeKeys([key])} in its state "${child.state}". Give that state the tag "admits" to allow it.`,
      );
    });
  }

  join(key: string, member: Closable): KeyLife {
    const life = this.open(key) ?? new KeyLife(this, key);
    life.join(member);
    return life;
  }

  /** The gates that a broadcast made now has to pass. */
  gatesOn(keys: Keys): Gate[] | undefined {
    const { gates } = this;
    if (gates.size === 0) return undefined;
    const found = keys?.flatMap((key) => gates.get(key) ?? []) ?? [...gates.values()];
    return found[0] && found;
  }

  evictSurplus(): void {
    while (this.idle.size > this.#settings.maxIdleKeys) this.idle.first?.item?.evict();
  }
}
