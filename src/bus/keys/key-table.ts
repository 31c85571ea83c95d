import type { Core } from '../parts.js';
import { describeKeys } from '../api/describe.js';
import { QuickListenerClosedError } from '../api/errors.js';
import type { Keys } from '../api/event.js';
import { KeyLife } from './key-life.js';
import type { Member } from '../members/member.js';
import { LinkedList } from '../support/linked-list.js';

/** The keys of a bus. */
export class KeyTable {
  /** Each key's lives, oldest first. All but the last are closing. */
  readonly lives = new Map<string, LinkedList<KeyLife>>();
  /** The evictable lives, longest idle first. */
  readonly idle = new LinkedList<KeyLife>();
  /** The keys that have members and lack the `delivers` tag. With the built-in chart there are none at rest. */
  readonly silent = new Set<string>();

  constructor(
    readonly core: Core,
    readonly onUnaskedClose: (life: KeyLife) => void,
  ) {}

  newest(key: string): KeyLife | undefined {
    return this.lives.get(key)?.last?.item;
  }

  #open(key: string): KeyLife | undefined {
    const life = this.newest(key);
    return life?.isClosing ? undefined : life;
  }

  /** Throws unless each key takes a new member, so that a refusal leaves the bus as it was. */
  assertAdmits(keys: Keys): void {
    for (const key of keys ?? []) {
      const child = this.#open(key)?.child;
      if (!child || child.snapshot.hasTag('admits')) continue;
      throw new QuickListenerClosedError(
        `Nothing can join ${describeKeys([key])} in its state "${child.state}". Give that state the tag "admits" to allow it.`,
      );
    }
  }

  join(key: string, member: Member): KeyLife {
    const life = this.#open(key) ?? new KeyLife(this, key);
    life.join(member);
    return life;
  }

  /** Those of the addressed keys that do not deliver now. */
  silentAmong(keys: Keys): ReadonlySet<string> | undefined {
    const { silent } = this;
    return silent.size === 0 ? undefined : new Set(keys?.filter((key) => silent.has(key)) ?? silent);
  }

  evictSurplus(): void {
    while (this.idle.size > this.core.settings.maxIdleKeys) this.idle.first?.item?.evict();
  }
}
