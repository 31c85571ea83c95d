import assert from 'node:assert';
import { trialsOf, type Recipe } from './recipe.js';
import { nothingSeen, play, timelines, type Call, type Seen, type Step } from './timeline.js';

/** What a reference can see of its key, and do with it. */
export interface Key {
  readonly now: number;
  readonly hasListener: boolean;
  /** Gives a broadcast to the listener, and tells whether there is one that takes it. */
  deliver(number: number): boolean;
  discard(number: number): void;
  finish(): void;
}

/** What a recipe should do over one life of a key, in terms of times and counts and with no chart. */
export interface Reference {
  onBroadcast(number: number): void;
  /** The callback of a broadcast that this life delivered has ended. */
  onOutcome?(number: number, fails: boolean): void;
  onMillisecond?(): void;
  onJoin?(): void;
  onReady?(): void;
  onEnd?(isEvicted: boolean): void;
}

/** Plays a timeline on a reference. */
class Prediction implements Key {
  readonly seen = nothingSeen();
  now = 0;
  hasListener = false;
  readonly #calls: Call[] = [];
  #running: { number: number; end: number; life: Reference | undefined }[] = [];
  #life: Reference | undefined;

  constructor(readonly begin: (key: Key) => Reference) {}

  deliver(number: number): boolean {
    const { takes, isIgnored } = this.#calls[number] as Call;
    const isTaken = this.hasListener && !isIgnored;
    if (!isTaken) this.discard(number);
    else {
      this.seen.heard.push([number, this.now]);
      this.#running.push({ number, end: this.now + takes, life: this.#life });
    }
    return isTaken;
  }

  discard(number: number): void {
    this.seen.unheard[number] = this.now;
  }

  finish(isEvicted = false): void {
    this.#life?.onEnd?.(isEvicted);
    if (this.hasListener) this.seen.closed.push(this.now);
    this.hasListener = false;
    this.#life = undefined;
  }

  take(step: Step): void {
    if (step === 'join') {
      this.hasListener = true;
      (this.#life ??= this.begin(this)).onJoin?.();
    } else if (step === 'leave') this.hasListener = false;
    else if (step === 'ready') this.#life?.onReady?.();
    else if (step === 'done') this.finish();
    else if (step === 'evict') {
      if (!this.hasListener) this.finish(true);
    } else if (typeof step === 'number') for (let left = step; left > 0; left--) this.#tick();
    else for (const call of step) this.#broadcast(this.#calls.push(call) - 1);
    this.seen.exists.push(this.#life !== undefined);
  }

  #tick(): void {
    this.now++;
    this.#life?.onMillisecond?.();
    this.#endCallbacks();
  }

  #broadcast(number: number): void {
    if (this.#life) this.#life.onBroadcast(number);
    else this.discard(number);
    this.#endCallbacks();
  }

  #endCallbacks(): void {
    const due = this.#running.filter(({ end }) => end <= this.now);
    this.#running = this.#running.filter(({ end }) => end > this.now);
    for (const { number, life } of due) {
      if (life === this.#life) life?.onOutcome?.(number, (this.#calls[number] as Call).fails);
    }
    // An outcome can let in a callback that takes no time.
    if (due.length > 0) this.#endCallbacks();
  }
}

function predict(begin: (key: Key) => Reference, steps: readonly Step[]): Seen {
  const prediction = new Prediction(begin);
  for (const step of steps) prediction.take(step);
  return prediction.seen;
}

/** Trials in which a key chart must do just what a reference does. */
export const agreesWith = <Settings>(
  reference: (key: Key, settings: Settings) => Reference,
  ...own: 'ready'[]
): Recipe<Settings>['trials'] =>
  trialsOf(timelines(...own), async (chart, settings: Settings, steps) =>
    assert.deepStrictEqual(
      await play(chart, steps),
      predict((key) => reference(key, settings), steps),
    ),
  );
