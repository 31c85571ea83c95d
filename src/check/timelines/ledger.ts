import type { BusEvent } from '../../bus/api/event.js';
import type { UnheardReason } from '../../bus/api/settings.js';
import type { Note } from '../../bus/port.js';
import { printNumbers } from './timeline.js';

const UNHEARD: Record<UnheardReason, string> = {
  'no-listener': 'finds no listener for #',
  ignored: 'finds no listener for #',
  refused: 'refuses #',
  replaced: 'replaces #',
  dropped: 'has no room for #',
  closed: 'drops #',
};

/** A broadcast or a request. */
export interface Sent {
  readonly number: number;
  /** The callback of a `quick` one finishes at once, where others wait to be told. */
  readonly sort: 'data' | 'quick' | 'repeat' | 'error' | 'request';
  /** How often it has been broadcast. */
  attempts: number;
  /** Set if the chart kept it from a listener that was there, while its sender still wanted it. */
  loss?: string;
  isAbandoned?: boolean;
}

/** What has become of each broadcast on one bus. */
export class Ledger {
  readonly sent: Sent[] = [];
  /** With the time since when. */
  readonly held = new Map<Sent, number>();
  readonly lost: Sent[] = [];
  /** When the listener was called. */
  readonly deliveries: number[] = [];
  /** The data that the chart last let pass, to a listener or to nobody. */
  lastPassed: Sent | undefined;
  readonly #byId = new Map<number, Sent>();
  /** What a program has seen in this step, each with the broadcasts that its `#` stands for. */
  readonly #effects = new Map<string, number[]>();
  #heldBefore = new Set<Sent>();

  add(sort: Sent['sort']): Sent {
    const sent = { number: this.sent.length + 1, sort, attempts: 0 };
    this.sent.push(sent);
    return sent;
  }

  of({ id }: BusEvent): Sent {
    return this.#byId.get(id) as Sent;
  }

  see(effect: string, sent?: Sent): void {
    const numbers = this.#effects.get(effect) ?? [];
    this.#effects.set(effect, numbers);
    if (sent) numbers.push(sent.number);
  }

  take(note: Note, now: number, hasListener: boolean): void {
    if (note.type === 'broadcast' && note.event.type !== 'done') {
      // A request is sent again only while nothing newer is.
      const sent = this.sent.at(-1) as Sent;
      this.#byId.set(note.event.id, sent);
      if (++sent.attempts > 1) this.see('sends # again', sent);
    } else if (note.type === 'verdict') {
      const sent = this.of(note.event);
      if (note.verdict !== 'held') this.held.delete(sent);
      else if (!this.held.has(sent)) this.held.set(sent, now);
      if (note.verdict === 'delivered' && sent.sort !== 'error') this.lastPassed = sent;
    } else if (note.type === 'unheard') {
      const sent = this.of(note.event);
      this.see(UNHEARD[note.reason], sent);
      if (!hasListener || sent.isAbandoned) return;
      sent.loss = note.reason;
      this.lost.push(sent);
    }
  }

  /** All that was seen since the last call. What is held and released within one step was not seen to be held. */
  endStep(): string {
    for (const sent of this.held.keys()) if (!this.#heldBefore.has(sent)) this.see('holds #', sent);
    this.#heldBefore = new Set(this.held.keys());
    const effects = [...this.#effects].map(([effect, numbers]) => effect.replace('#', printNumbers(numbers)));
    this.#effects.clear();
    return effects.join('; ');
  }
}
