import type { Call, PayloadKind } from '../programs/calls.js';
import { sampleOf, show, type Sample } from '../programs/samples.js';

export type Outcome = { value: unknown } | { reason: unknown };

export const showOutcome = (outcome: Outcome): string =>
  'value' in outcome ? `resolves with ${show(outcome.value)}` : `rejects with ${show(outcome.reason)}`;

/** Stands for a context that the specification leaves open: that of a done event which no call made. */
export const ANY_CONTEXT = 'anything';

/** What a program has seen since the last comparison. */
export class Trace {
  /** Callbacks that ran and calls that threw. Their order is specified. */
  readonly ordered: string[] = [];
  /** Settled promises, checks and reports. Their order within one tick is not specified. */
  readonly unordered: string[] = [];
  readonly #counts = new Map<string, number>();

  /** `contextNow` names the async context that is running, in a run that follows contexts. */
  constructor(readonly contextNow: () => string | undefined) {}

  name(kind: string): string {
    return `${kind} ${this.#count(kind)}`;
  }

  sample(kind: PayloadKind | undefined): Sample {
    return sampleOf(kind, this.#count('sample'));
  }

  called(callback: string, values: unknown[], states?: string): void {
    this.ordered.push(
      `${callback}(${values.map(show).join(', ')})${states ? ` while ${states}` : ''}${this.#inContext()}`,
    );
  }

  read(what: string, value: unknown): void {
    this.ordered.push(`${what} is ${show(value)}`);
  }

  threw(call: string, error: unknown): void {
    this.ordered.push(`${call} throws ${show(error)}`);
  }

  settled(promise: string, outcome: Outcome): void {
    this.unordered.push(`${promise} ${showOutcome(outcome)}`);
  }

  /** Something that the program is told of, other than by a listener's callback or a promise. */
  told(what: string): void {
    this.unordered.push(what + this.#inContext());
  }

  /** A failure that no event caused has no sender, and so no specified context. */
  unhandled(error: unknown, eventId: number | undefined): void {
    if (eventId) this.told(`onUnhandledError gets ${show(error)} for event ${eventId}`);
    else this.unordered.push(`onUnhandledError gets ${show(error)}`);
  }

  #inContext(): string {
    const context = this.contextNow();
    return context ? `, in the context of ${context}` : '';
  }

  #count(kind: string): number {
    const count = (this.#counts.get(kind) ?? 0) + 1;
    this.#counts.set(kind, count);
    return count;
  }
}

export function showStates(keys: readonly string[], stateOf: (key: string) => string | undefined): string {
  return (
    keys
      .toSorted()
      .map((key) => `${show(key)} is ${stateOf(key)}`)
      .join(', ') || 'no key exists'
  );
}

type Stats = Record<'keys' | 'listeners' | 'waits' | 'queued' | 'backlog' | 'dropped', number>;

/** Not by `show`, which is too slow for what is compared after every call. */
export const showStats = ({ keys, listeners, waits, queued, backlog, dropped }: Stats): string =>
  `{ backlog: ${backlog}, dropped: ${dropped}, keys: ${keys}, listeners: ${listeners}, queued: ${queued}, waits: ${waits} }`;

/** The model or the real bus, as the comparison sees it. */
export interface Player {
  readonly trace: Trace;
  perform(call: Call): unknown;
  /** Lets the oldest callback go on whose awaited promise has settled. Tells whether there was one. */
  continueCallback(): boolean;
  /** `keys()` and the `state()` of each. */
  states(): string;
  stats(): string;
  /** For each source given to `addStream`: whether it is being read, left alone or closed. */
  sources(): string;
}
