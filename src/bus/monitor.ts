import type { ActorNote } from './actors/child.js';
import { QuickListenerLimitError } from './api/errors.js';
import type { BusEvent } from './api/event.js';
import type { DetailNote, Reporter, TrafficNote } from './api/notes.js';
import type { BusSettings } from './api/settings.js';
import { attempt } from './support/tasks.js';

/** Something that just happened on a bus. */
export type Note = TrafficNote | DetailNote | ActorNote;

type Observer = (note: Note) => unknown;

// A failing observer, or a test's throwing console, must not change what the bus does.
const quietly = (task: () => unknown): void => attempt(task, () => {});

const channel = (observers: Observer[]): Observer | undefined =>
  observers[0] && ((note) => observers.forEach((observer) => quietly(() => observer(note))));

/** Passes what happens on a bus to its observers, and its failures to the user. */
export class Monitor implements Reporter<Note> {
  tap: Observer | undefined;
  trace: Observer | undefined;
  readonly #observers = new Map<Observer, boolean>();
  readonly #settings: BusSettings;
  #loggedRefusal: unknown;

  constructor(settings: BusSettings) {
    this.#settings = settings;
  }

  /** Returns the observer's removal. Without `wantsDetail` it gets only the traffic, which costs the bus far less. */
  observe(observer: Observer, wantsDetail = true): () => void {
    const observers = this.#observers;
    const rewire = (): void => {
      const all = [...observers.keys()];
      this.tap = channel(all);
      this.trace = channel(all.filter((each) => observers.get(each)));
    };
    observers.set(observer, wantsDetail);
    rewire();
    return () => {
      observers.delete(observer);
      rewire();
    };
  }

  report(error: unknown, event?: BusEvent): void {
    this.trace?.({ type: 'unhandled', error, event });
    const { onUnhandledError } = this.#settings;
    const log = (failure: unknown): void => this.#log(failure);
    if (onUnhandledError) attempt(() => onUnhandledError(error, event), log);
    else log(error);
  }

  #log(error: unknown): void {
    quietly(() => {
      // A runaway cascade repeats its one refusal for each queued broadcast.
      if (error instanceof QuickListenerLimitError) {
        if (error === this.#loggedRefusal) return;
        this.#loggedRefusal = error;
      }
      console.error(error);
    });
  }
}
