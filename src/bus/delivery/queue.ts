import { soon } from '../support/tasks.js';
import type { Completion } from './delivery.js';
import { describeKeys } from '../api/describe.js';
import { QuickListenerLimitError } from '../api/errors.js';
import type { EventType, Keys } from '../api/event.js';
import { LinkedList } from '../support/linked-list.js';
import type { Settings } from '../api/settings.js';
import type { Context } from '../support/async-context.js';
import type { Counts } from './counts.js';
import type { Gate } from './gate.js';

/** A broadcast, the broadcasts that its callbacks made, those that theirs made, and so on. */
interface Cascade {
  refusals: number;
  error?: Error;
}

/** How deep in its cascade a broadcast is. */
interface CascadePlace {
  readonly depth: number;
  readonly cascade: Cascade;
}

/** A broadcast that waits for its turn. */
export interface Broadcast {
  /** A task is the bus's own work that must keep its place in the order. It has the id of the event before it. */
  readonly type: EventType | 'task';
  readonly id: number;
  readonly keys: Keys;
  /** The data, the error, or for `done` and a task the function that takes its turn. */
  readonly payload: unknown;
  readonly completion: Completion | undefined;
  /** The gates of those of its keys whose charts may hold or refuse it. */
  gates: readonly Gate[] | undefined;
  readonly context: Context;
  readonly place: CascadePlace | undefined;
  next: Broadcast | undefined;
}

const isCounted = (type: Broadcast['type']): boolean => type === 'data' || type === 'error';

interface Deliverer {
  deliver(this: Deliverer, broadcast: Broadcast): void;
}

/** Gives a bus's broadcasts their turns, one at a time and in order, and enforces `maxQueued` and `maxCascade`. */
export class Queue {
  nextId = 1;
  latestDoneId = 0;
  /** The id of the last broadcast whose turn has ended. */
  deliveredId = 0;
  /** Undelivered broadcasts, not counting `done()` calls. */
  size = 0;
  /** Whether anything is queued or having its turn. */
  isBusy = false;
  #first: Broadcast | undefined;
  #last: Broadcast | undefined;
  readonly #urgent = new LinkedList<[task: () => void, place: CascadePlace | undefined]>();
  #isFlushing = false;
  /** How many of the user's callbacks are running outside a turn. */
  #outsideCalls = 0;
  #place: CascadePlace | undefined;

  constructor(
    private readonly settings: Settings,
    private readonly counts: Counts,
    private readonly dispatcher: Deliverer,
    /** Gives the async context of the present call. */
    readonly capture: () => Context,
  ) {}

  add(
    type: Broadcast['type'],
    keys: Keys,
    payload: unknown,
    completion?: Completion,
    gates?: readonly Gate[],
  ): number {
    const context = this.capture();
    const place = this.#placeOfNext();
    if (isCounted(type)) {
      if (place !== undefined || this.size >= this.settings.maxQueued) this.#assertRoom(keys, place);
      this.size++;
      this.counts.byKey?.add(keys, 'queued', 1);
    }
    const id = type === 'task' ? this.nextId - 1 : this.nextId++;
    if (type === 'done') this.latestDoneId = id;
    const broadcast: Broadcast = {
      type,
      id,
      keys,
      payload,
      completion,
      gates,
      context,
      place,
      next: undefined,
    };
    if (this.#last) this.#last.next = broadcast;
    else this.#first = broadcast;
    this.#last = broadcast;
    this.#schedule();
    return id;
  }

  *pending(): Iterable<Broadcast> {
    for (let broadcast = this.#first; broadcast; broadcast = broadcast.next) yield broadcast;
  }

  /** Runs a task ahead of the queued broadcasts. It is for events that were held back, which are older than those. */
  addUrgent(task: () => unknown): void {
    this.#urgent.add([task, this.#placeOfNext()]);
    this.#schedule();
  }

  /** Runs callbacks that are due outside any turn. Inside them, as in other callbacks, `flush` does nothing. */
  withoutFlush(task: () => void): void {
    this.#outsideCalls++;
    try {
      task();
    } finally {
      this.#outsideCalls--;
    }
  }

  #placeOfNext(): CascadePlace | undefined {
    if (!this.#isFlushing) return undefined;
    const { depth, cascade } = (this.#place ??= { depth: 1, cascade: { refusals: 0 } });
    return { depth: depth + 1, cascade };
  }

  #assertRoom(keys: Keys, place: CascadePlace | undefined): void {
    const { maxQueued, maxCascade } = this.settings;
    const cascade = place?.cascade ?? { refusals: 0 };
    // A loop that branches fills the queue long before it is deep, so refusals count towards the depth.
    const isLoop = place !== undefined && place.depth + cascade.refusals > maxCascade;
    if (!isLoop && this.size < maxQueued) return;
    cascade.refusals++;
    const cause = isLoop
      ? `callbacks made a chain of ${maxCascade} broadcasts. Break the feedback loop, or raise maxCascade`
      : `${maxQueued} broadcasts are undelivered. Await between bursts, or raise maxQueued`;
    // One error serves a whole cascade, which can be refused millions of times.
    throw (cascade.error ??= new QuickListenerLimitError(
      `A broadcast on ${describeKeys(keys)} is refused: ${cause}.`,
    ));
  }

  #schedule(): void {
    if (this.isBusy) return;
    this.isBusy = true;
    soon(this.flush);
  }

  /** Gives all that is queued its turn, unless it is called from a callback. */
  readonly flush = (): void => {
    if (this.#isFlushing || this.#outsideCalls > 0) return;
    this.#isFlushing = true;
    for (;;) {
      const urgent = this.#urgent.shift();
      if (urgent) {
        this.#place = urgent[1];
        urgent[0]();
        continue;
      }
      const broadcast = this.#first;
      if (!broadcast) break;
      this.#first = broadcast.next;
      if (!this.#first) this.#last = undefined;
      if (isCounted(broadcast.type)) {
        this.size--;
        this.counts.byKey?.add(broadcast.keys, 'queued', -1);
      }
      this.#place = broadcast.place;
      // oxlint-disable-next-line typescript/unbound-method -- its `this` is the next argument
      broadcast.context.runInAsyncScope(this.dispatcher.deliver, this.dispatcher, broadcast);
      this.deliveredId = broadcast.id;
    }
    this.#place = undefined;
    this.#isFlushing = this.isBusy = false;
  };
}
