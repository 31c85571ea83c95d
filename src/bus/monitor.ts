import type { ActorNote } from './actors/child.js';
import { describeKeys } from './api/describe.js';
import { QuickListenerLimitError } from './api/errors.js';
import type { BusEvent } from './api/event.js';
import type { DetailNote, Reporter, TrafficNote } from './api/notes.js';
import type { BusSettings, UnheardReason } from './api/settings.js';
import type { Activity } from './delivery/activity.js';
import { attempt } from './support/tasks.js';

/** Something that just happened on a bus. */
export type Note = TrafficNote | DetailNote | ActorNote;

type Observer = (note: Note) => unknown;

const PREFIX = '[quick-listener]';
const MOST_WARNINGS = 1000;

// A failing observer, or a test's throwing console, must not change what the bus does.
const quietly = (task: () => unknown): void => attempt(task, () => {});

const channel = (observers: Observer[]): Observer | undefined =>
  observers[0] && ((note) => observers.forEach((observer) => quietly(() => observer(note))));

/** Passes what happens on a bus to its observers, and its failures to the user. */
export class Monitor implements Reporter<Note> {
  /** Takes the notes on traffic. It is undefined while there is no observer, so that no note is even made. */
  tap: Observer | undefined;
  /** The same for the detailed notes, which only some observers want. */
  trace: Observer | undefined;
  readonly #observers = new Map<Observer, boolean>();
  readonly #settings: BusSettings;
  readonly #activity: Activity;
  readonly #warned = new Set<string | null>();
  #loggedRefusal: unknown;

  constructor(settings: BusSettings, activity: Activity) {
    this.#activity = activity;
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
    // Not counted as running, since a handler may well await `shutdown()`.
    if (onUnhandledError) attempt(() => onUnhandledError(error, event && { ...event }), log);
    else this.#log(error, event);
  }

  unheard(event: BusEvent, reason: UnheardReason, isSenderTold: boolean): void {
    this.trace?.({ type: 'unheard', event, reason });
    if (isSenderTold) return;
    const { onUnheard } = this.#settings;
    const warned = this.#warned;
    if (onUnheard) {
      this.#activity.run(
        () => onUnheard({ ...event } as never, reason),
        event,
        (error) => this.report(error, event),
      );
    } else if (event.type === 'error' && warned.size < MOST_WARNINGS && !warned.has(event.key)) {
      warned.add(event.key);
      const line = `Nobody took an error on ${describeKeys(event.keys)} (${reason}). Listen with onError, send it as data with QuickListenerData(error), or set onUnheard. This is said once for a key.`;
      quietly(() => console.warn(PREFIX, line, event.error));
    }
  }

  #log(error: unknown, event?: BusEvent): void {
    quietly(() => {
      // A runaway cascade repeats its one refusal for each queued broadcast.
      if (error instanceof QuickListenerLimitError) {
        if (error === this.#loggedRefusal) return;
        this.#loggedRefusal = error;
        // The error's own message names the key, so the log need not.
        event = undefined;
      }
      // A key is never in the first argument, where a `%` would be read as a format.
      if (event) console.error(PREFIX, `A failure on ${describeKeys(event.keys)}:`, error);
      else console.error(error);
    });
  }
}
