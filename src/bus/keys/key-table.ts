import { describeKeys } from '../api/describe.js';
import { QuickListenerClosedError } from '../api/errors.js';
import type { Keys } from '../api/event.js';
import { Audience, type Placed } from '../delivery/audience.js';
import type { Gate } from '../delivery/gate.js';
import { LinkedList } from '../support/linked-list.js';
import { mapFrozen } from '../support/values.js';
import { KeyLife, type Closable, type Table } from './key-life.js';
import type { KeyParts } from './key-parts.js';

/** The keys of a bus. */
export class KeyTable implements Table {
  readonly lives = new Map<string, LinkedList<KeyLife>>();
  readonly idle = new LinkedList<KeyLife>();
  readonly gated = new Map<string, KeyLife>();
  /** The members that are in no key's life: those on the null key or an empty list. */
  readonly unkeyed = new Set<Closable>();
  readonly watchers = new Audience<Placed & { update(key: string): void; dispose(): void }>();
  readonly #parts: KeyParts;

  constructor(
    parts: KeyParts,
    readonly onUnaskedClose: (life: KeyLife) => void,
  ) {
    this.#parts = parts;
  }

  newest(key: string): KeyLife | undefined {
    return this.lives.get(key)?.last?.item;
  }

  open(key: string): KeyLife | undefined {
    const life = this.newest(key);
    return life?.isClosing ? undefined : life;
  }

  /** Throws unless every key takes a new member. It is asked before any is joined, so that a refusal changes nothing. */
  assertAdmits(keys: Keys): void {
    if (!keys) return;
    mapFrozen(keys, (key) => {
      const child = this.open(key)?.child;
      if (!child || child.hasTag('admits')) return;
      throw new QuickListenerClosedError(
        `Nothing can join ${describeKeys([key])} in its state "${child.state}". Give that state the tag "admits" to allow it.`,
      );
    });
  }

  join(key: string, member: Closable): KeyLife {
    const life = this.open(key) ?? new KeyLife(this, this.#parts, key);
    life.join(member);
    return life;
  }

  /** The gates that a broadcast made now has to pass. */
  gatesOn(keys: Keys): Gate[] | undefined {
    return this.gated.size === 0 ? undefined : this.#findGates(keys);
  }

  #findGates(keys: Keys): Gate[] | undefined {
    const { gated } = this;
    const lives = keys?.flatMap((key) => gated.get(key) ?? []) ?? [...gated.values()];
    return lives[0] && lives.map((life) => life.gate());
  }

  /** The gates for a broadcast that a policy held. It belongs to the key's oldest life, whose done event comes after it. */
  gatesForHeld(key: string): Gate[] | undefined {
    const gate = this.lives.get(key)?.first?.item?.gateForHeld();
    return gate && [gate];
  }

  noteActivity(key: string): void {
    if (this.watchers.everyone.size > 0) for (const [watcher] of this.watchers.of([key])) watcher.update(key);
  }

  evictSurplus(): void {
    while (this.idle.size > this.#parts.settings.maxIdleKeys) this.idle.first?.item?.evict();
  }
}
