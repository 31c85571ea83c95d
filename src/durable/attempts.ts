import { describe } from '../bus/api/describe.js';
import type { WorkContext, WorkOptions } from './api.js';
import { DeadLetters, openEvent, summarize, type Failure } from './dead-letters.js';
import { QuickListenerDurableError } from './errors.js';
import { fieldsOf, HEADER, idOf, unescapeValue, type StoredEvent } from './format.js';
import type { Delivery } from './pulls.js';
import type { Store } from './store.js';
import { inTrace } from './tracing.js';

const DEFAULT_ATTEMPTS = 5;
const DEFAULT_DELAY = 1000;
const LONGEST_DOUBLED_DELAY = 3_600_000;
/** How long an event waits when its dead letter could not be stored. */
const DEAD_LETTER_PAUSE = 5000;

const delayAfter = (attempt: number, first: number): number =>
  Math.min(first * 2 ** (attempt - 1), Math.max(first, LONGEST_DOUBLED_DELAY));

export type Handler = (data: unknown, context: WorkContext) => unknown;

/** Decides what becomes of each delivery to a worker: handled, tried again later, or a dead letter. */
export class Attempts {
  readonly #keys: readonly string[];
  readonly #deadLetters: DeadLetters;

  constructor(
    private readonly store: Store,
    private readonly key: string,
    private readonly handler: Handler,
    private readonly options: WorkOptions,
  ) {
    this.#keys = Object.freeze([key]);
    this.#deadLetters = new DeadLetters(store, key, options.group);
  }

  /** Resolves when the delivery is settled. */
  async run(delivery: Delivery): Promise<void> {
    const { message } = delivery;
    const fields = fieldsOf(() => message.headers);
    const onlyGroup = fields[HEADER.onlyGroup];
    if (onlyGroup !== undefined && unescapeValue(onlyGroup) !== this.options.group)
      return delivery.acknowledge();
    const id = idOf(fields, this.store.stream, delivery.sequence);
    await inTrace(this.store.openTelemetry, fields, () =>
      this.#try(delivery, id, { fields, body: message.data }),
    );
  }

  async #try(delivery: Delivery, id: string, event: StoredEvent): Promise<void> {
    const { handler } = this;
    const { attempts = DEFAULT_ATTEMPTS, delay = DEFAULT_DELAY } = this.options;
    const { attempt } = delivery;
    const { data, fault } = openEvent(this.store, this.#keys, event);
    const giveUp = (failure: Failure): Promise<void> => this.#giveUp(delivery, id, event, data, failure);
    if (fault) return giveUp({ ...fault, attempts: attempt });
    if (attempt > attempts) {
      const error = new Error(
        'Its last attempt was not recorded as finished: the worker crashed, was blocked, closed or lost the server.',
      );
      return giveUp({ reason: 'unfinished', attempts, error });
    }
    this.#note('started', id, attempt, data);
    try {
      await handler(data, {
        id,
        attempt,
        get signal() {
          return delivery.signal;
        },
      });
    } catch (error) {
      if (delivery.isSettled) return;
      this.#note('failed', id, attempt, data, error);
      if (attempt < attempts) return delivery.giveBack(delayAfter(attempt, delay));
      return giveUp({ reason: 'failed', attempts: attempt, error });
    }
    if (delivery.isSettled) return;
    delivery.acknowledge();
    this.#note('handled', id, attempt, data);
  }

  /** The event is acknowledged only once its dead letter is stored. */
  async #giveUp(
    delivery: Delivery,
    id: string,
    event: StoredEvent,
    data: unknown,
    failure: Failure,
  ): Promise<void> {
    const { port } = this.store;
    const { reason, attempts, error: cause } = failure;
    const text = `The event ${describe(id)} on key ${describe(this.key)} is a dead letter of the group ${describe(this.options.group)} (${reason}, at attempt ${attempts}): ${summarize(cause).message}`;
    try {
      await this.#deadLetters.add(delivery, id, event, failure);
    } catch (error) {
      delivery.giveBack(DEAD_LETTER_PAUSE);
      return port.report(error);
    }
    delivery.acknowledge();
    this.#note('dead', id, attempts, data, cause);
    port.report(new QuickListenerDurableError(text, { code: 'dead-letter', id, cause }));
  }

  #note(
    action: 'started' | 'handled' | 'failed' | 'dead',
    id: string,
    attempt: number,
    data: unknown,
    error?: unknown,
  ): void {
    const { port, stream } = this.store;
    port.note({
      type: 'durable',
      stream,
      key: this.key,
      group: this.options.group,
      id,
      action,
      attempt,
      data,
      error,
    });
  }
}
