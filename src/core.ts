import { Audience } from './audience.js';
import type { Machines } from './charts.js';
import type { Completion } from './completion.js';
import { explicitKind } from './data.js';
import { deliver, type Receiver } from './delivery.js';
import { isThenable } from './describe.js';
import { QuickListenerLimitError } from './errors.js';
import { createEvent, type BusEvent, type Keys } from './event.js';
import type { Feed } from './feed.js';
import { deliverDone, finish, queueDone } from './finishing.js';
import { Keyring } from './keyring.js';
import type { Member } from './member.js';
import type { Note } from './observe.js';
import { Queue } from './queue.js';
import { Registry } from './registry.js';
import type { ResponseWait } from './response-wait.js';
import type { Roster } from './roster.js';
import { Settings } from './settings.js';
import type { Clock } from './timer.js';

/** Calls a user's handler, which may throw or reject. */
export function attempt(handler: () => unknown, onFailure: (error: unknown) => void): void {
  try {
    const result = handler();
    if (isThenable(result)) result.then(undefined, onFailure);
  } catch (error) {
    onFailure(error);
  }
}

/** The state that the handles of one bus share. */
export class Core {
  readonly settings = new Settings();
  readonly queue = new Queue(this.settings, (broadcast) =>
    broadcast.type === 'done' ? deliverDone(this, broadcast) : deliver(this, broadcast),
  );
  readonly registry = new Registry(this);
  readonly keyring = new Keyring(this, (life) => queueDone(this, Object.freeze([life.key]), [life]));
  readonly receivers = new Audience<Receiver>();
  readonly feeds = new Audience<Feed>();
  /** Waits for any response on their keys. */
  readonly untiedWaits = new Audience<ResponseWait>();
  /** Waits for the response to one broadcast, by its id. */
  readonly tiedWaits = new Map<number, Roster<ResponseWait>>();
  /** The members that are in no key's life: those on the null key or an empty list. */
  readonly unkeyed = new Set<Member>();
  readonly counts = { listeners: 0, waits: 0, backlog: 0, dropped: 0 };
  nextOrder = 0;
  /** Set only while something observes the bus, so that notes cost nothing otherwise. */
  tap: ((note: Note) => void) | undefined;
  #loggedRefusal: unknown;

  constructor(
    readonly clock: Clock,
    readonly machines: Machines,
  ) {}

  /** Broadcasts a payload of any kind, and returns the event's id. */
  post(keys: Keys, payload: unknown, completion?: Completion): number {
    const kind = explicitKind(payload);
    const type = kind ? kind.type : 'data';
    if (type === 'done') return finish(this, keys, completion);
    const value = kind ? kind.value : payload;
    const id = this.queue.add(type, keys, value, completion, this.keyring.silentAmong(keys));
    this.tap?.({ type: 'broadcast', event: createEvent(type, id, keys, value) });
    return id;
  }

  /** The last resort for a failure. */
  report(error: unknown, event?: BusEvent): void {
    this.tap?.({ type: 'unhandled', error, event });
    const { onUnhandledError } = this.settings;
    if (onUnhandledError) attempt(() => onUnhandledError(error, event), this.#log);
    else this.#log(error);
  }

  readonly #log = (error: unknown): void => {
    try {
      // A runaway cascade repeats its one refusal for each queued broadcast.
      if (error instanceof QuickListenerLimitError) {
        if (error === this.#loggedRefusal) return;
        this.#loggedRefusal = error;
      }
      console.error(error);
    } catch {
      // Test set-ups make `console.error` throw, and that must not stop the queue.
    }
  };
}
