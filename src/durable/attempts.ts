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
  readonly #deadLetters: DeadLetters;

  constructor(
    private readonly store: Store,
    private readonly key: string,
    private readonly handler: Handler,
    private readonly options: WorkOptions,
  ) {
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
    const { handler, key, store } = this;
    const { port, stream } = store;
    const { group, attempts = DEFAULT_ATTEMPTS, delay = DEFAULT_DELAY } = this.options;
    const { attempt } = delivery;
    const { data, fault } = openEvent(store, key, event);
    const note = (
      action: 'started' | 'handled' | 'failed' | 'dead',
      error?: unknown,
      count = attempt,
    ): void => port.note({ type: 'durable', stream, key, group, id, action, attempt: count, data, error });
    // The event is acknowledged only once its dead letter is stored.
    const giveUp = async (failure: Failure): Promise<void> => {
      const cause = failure.error;
      const text = `The event ${describe(id)} on key ${describe(key)} is a dead letter of the group ${describe(group)} (${failure.reason}, at attempt ${failure.attempts}): ${summarize(cause).message}`;
      await this.#deadLetters.add(delivery, id, event, failure);
      delivery.acknowledge();
      note('dead', cause, failure.attempts);
      port.report(new QuickListenerDurableError(text, { code: 'dead-letter', id, cause }));
    };

    if (fault) return giveUp({ ...fault, attempts: attempt });
    if (attempt > attempts) {
      const error = new Error(
        'Its last attempt was not recorded as finished: the worker crashed, was blocked, closed or lost the server.',
      );
      return giveUp({ reason: 'unfinished', attempts, error });
    }
    note('started');
    try {
      await handler(data, new Context(id, attempt, delivery));
    } catch (error) {
      if (delivery.isSettled) return;
      note('failed', error);
      if (attempt < attempts) return delivery.giveBack(delayAfter(attempt, delay));
      return giveUp({ reason: 'failed', attempts: attempt, error });
    }
    if (delivery.isSettled) return;
    delivery.acknowledge();
    note('handled');
  }
}
