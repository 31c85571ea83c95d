import type { Keys } from '../../bus/api/event.js';
import { clip } from '../preview.js';
import { MOST_BARE_KEYS, type BareKey } from '../protocol.js';
import { MOST_RECORDS_A_BATCH, takeFirst } from './bounds.js';

interface Count extends BareKey {
  isShown: boolean;
}

/** Counts the broadcasts on keys that have no actor, since nothing on this bus listens to them by name. */
export class BareKeys {
  readonly #counts = new Map<string, Count>();
  readonly #changed = new Set<Count>();

  get hasNews(): boolean {
    return this.#changed.size > 0;
  }

  count(key: string): void {
    const count = this.#countOf(clip(key));
    count.traffic++;
    if (count.isShown) this.#changed.add(count);
  }

  /** Gives these keys a row, because a link, a store or a policy has handled them. A misspelt key gets none. */
  show(keys: Keys): void {
    for (const key of keys ?? []) {
      const count = this.#counts.get(clip(key));
      if (!count) continue;
      count.isShown = true;
      this.#changed.add(count);
    }
  }

  /** Gives a key's count to the actor that has just started for it. A request is sent before it starts its key. */
  handOver(key: string): number {
    const count = this.#counts.get(key);
    if (!count) return 0;
    const { traffic } = count;
    this.#counts.delete(key);
    count.traffic = 0;
    if (count.isShown) this.#changed.add(count);
    return traffic;
  }

  rewind(): void {
    for (const count of this.#counts.values()) if (count.isShown) this.#changed.add(count);
  }

  take(): BareKey[] {
    return takeFirst(this.#changed, MOST_RECORDS_A_BATCH).map(({ key, traffic }) => ({ key, traffic }));
  }

  #countOf(key: string): Count {
    const known = this.#counts.get(key);
    if (known) return known;
    if (this.#counts.size >= MOST_BARE_KEYS) {
      for (const oldest of [...this.#counts.values()].slice(0, MOST_BARE_KEYS / 10)) {
        this.#counts.delete(oldest.key);
        this.#changed.delete(oldest);
      }
    }
    const count = { key, traffic: 0, isShown: false };
    this.#counts.set(key, count);
    return count;
  }
}
