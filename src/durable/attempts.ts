import { describe } from '../bus/api/describe.js';
import { inTrace } from '../bus/api/tracing.js';
import { attempt as callGuarded } from '../bus/support/tasks.js';
import type { WorkContext, WorkOptions } from './api.js';
import { DeadLetters, openEvent, summarize, type Failure } from './dead-letters.js';
import { QuickListenerDurableError } from './errors.js';
import { fieldsOf, HEADER, idOf, unescapeValue, type StoredEvent } from './format.js';
import type { Delivery } from './delivery.js';
import type { Store } from './store.js';

const DEFAULT_ATTEMPTS = 5;
const DEFAULT_DELAY = 1000;
const LONGEST_DOUBLED_DELAY = 3_600_000;
const PAUSE_AFTER_FAULT = 5000;

const delayAfter = (attempt: number, first: number): number =>
  Math.min(first * 2 ** (attempt - 1), Math.max(first, LONGEST_DOUBLED_DELAY));

export type Handler = (data: unknown, context: WorkContext) => unknown;

/** A class, because an object literal with a getter is many times slower to make. */
class Context implements WorkContext {
  readonly #delivery: Delivery;

  constructor(
    readonly id: string,
    readonly attempt: number,
    delivery: Delivery,
  ) {
    this.#delivery = delivery;
  }

  get signal(): AbortSignal {
    return this.#delivery.signal;
  }
}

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

  /** Sees to it that the delivery is settled. */
  run(delivery: Delivery): void {
    const { openTelemetry, port, stream } = this.store;
    const { message } = delivery;
    const fields = fieldsOf(() => message.headers);
    const onlyGroup = fields[HEADER.onlyGroup];
    if (onlyGroup !== undefined && unescapeValue(onlyGroup) !== this.options.group)
      return delivery.acknowledge();
    const id = idOf(fields, stream, delivery.sequence);
    callGuarded(
      () => inTrace(openTelemetry, fields, () => this.#try(delivery, id, { fields, body: message.data })),
      (error) => {
        // Not the handler's failure: a dead letter could not be stored, or a trace propagator threw.
        delivery.giveBack(PAUSE_AFTER_FAULT);
        port.report(error);
      },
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
      await handler(data, new Context(id, attempt, delivery));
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
    await this.#deadLetters.add(delivery, id, event, failure);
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
