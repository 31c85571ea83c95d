import { attempt } from './support/tasks.js';
import { Audience } from './delivery/audience.js';
import type { Machines } from './actors/charts.js';
import type { Completion } from './delivery/completion.js';
import { explicitKind } from './api/data.js';
import { deliver, type Receiver } from './delivery/dispatcher.js';
import { QuickListenerLimitError } from './api/errors.js';
import { createEvent, type BusEvent, type Keys } from './api/event.js';
import type { Feed } from './members/feed.js';
import { deliverDone, finish, queueDone } from './keys/finishing.js';
import { KeyTable } from './keys/key-table.js';
import type { Member } from './members/member.js';
import type { Note } from './monitor.js';
import { Queue } from './delivery/queue.js';
import { Registry } from './actors/registry.js';
import type { ResponseWait } from './waits/response-wait.js';
import type { LinkedList } from './support/linked-list.js';
import { Settings } from './api/settings.js';
import type { Clock } from './support/timer.js';

/** The state that the handles of one bus share. */
export class Core {
  readonly settings = new Settings();
  readonly queue = new Queue(this.settings, (broadcast) =>
    broadcast.type === 'done' ? deliverDone(this, broadcast) : deliver(this, broadcast),
  );
  readonly registry = new Registry(this);
  readonly keyring = new KeyTable(this, (life) => queueDone(this, Object.freeze([life.key]), [life]));
  readonly receivers = new Audience<Receiver>();
  readonly feeds = new Audience<Feed>();
  /** Waits for any response on their keys. */
  readonly untiedWaits = new Audience<ResponseWait>();
  /** Waits for the response to one broadcast, by its id. */
  readonly tiedWaits = new Map<number, LinkedList<ResponseWait>>();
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
