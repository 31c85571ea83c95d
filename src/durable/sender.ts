import { checkOptions } from '../bus/api/check-options.js';
import { explicitKind } from '../bus/api/data.js';
import { badInput, describe, describeCall } from '../bus/api/describe.js';
import { QuickListenerLimitError, QuickListenerTypeError } from '../bus/api/errors.js';
import { traceHeaders } from '../bus/api/tracing.js';
import type { SendOptions, SendResult } from './api.js';
import { explain, QuickListenerSendTimeoutError } from './errors.js';
import { eventWriter, type NewEvent } from './format.js';
import { eventSubject } from './names.js';
import { SEND_RULES } from './options.js';
import { DEFAULT_TIMEOUT } from './publisher.js';
import type { Store } from './store.js';

const MOST_SENDS = 10_000;
const MOST_BYTES = 64_000_000;

/** Stores the events of one key, and broadcasts each once it is stored. */
export class Sender {
  readonly #keys: readonly string[];
  readonly #subject: string;
  readonly #call: string;
  readonly #writeEvent: (id: string, data: unknown) => NewEvent;
  #sends = 0;
  #bytes = 0;
  #onIdle: (() => void) | undefined;

  constructor(
    private readonly store: Store,
    private readonly key: string,
  ) {
    this.#keys = Object.freeze([key]);
    this.#subject = eventSubject(store.stream, key);
    this.#writeEvent = eventWriter(store.stream, key);
    this.#call = describeCall('send', this.#keys);
  }

  readonly send = async (payload?: unknown, given?: SendOptions): Promise<SendResult> => {
    const options = given === undefined ? {} : checkOptions('send', given, SEND_RULES, { keys: this.#keys });
    const { id = crypto.randomUUID(), timeout = DEFAULT_TIMEOUT } = options;
    const data = this.#check(payload);
    const event = this.#write(id, data);
    this.#enter(event.body.length);
    try {
      const { duplicate } = await this.store.events.publish(this.#subject, event, timeout);
      this.#announce(id, data, duplicate);
      return { id, duplicate };
    } catch (error) {
      if ((error as Error).name !== 'TimeoutError') throw explain(this.#call, this.store.stream, error, id);
      throw new QuickListenerSendTimeoutError(
        `${this.#call} timed out after ${timeout} ms, and the event may or may not be stored. Send it again with the id ${describe(id)}, which is this error's id.`,
        { id },
      );
    } finally {
      this.#bytes -= event.body.length;
      if (--this.#sends === 0) this.#onIdle?.();
    }
  };

  #check(payload: unknown): unknown {
    const kind = explicitKind(payload);
    if (kind && kind.type !== 'data')
      throw badInput(`${this.#call}: the payload`, 'data, and not an error or a done event', payload);
    return this.store.port.checkData(this.#keys, kind ? kind.value : payload);
  }

  #write(id: string, data: unknown): NewEvent {
    let event: NewEvent;
    try {
      event = this.#writeEvent(id, data);
    } catch (cause) {
      const { message, path } = cause as Error & { path?: string };
      throw new QuickListenerTypeError(
        `${this.#call}: data${path ?? ''} cannot be stored (${message}). Send plain objects, arrays and built-in values such as dates and maps.`,
        { cause },
      );
    }
    Object.assign(event.fields, traceHeaders(this.store.openTelemetry));
    return event;
  }

  /** Counts a send against the bounds. `bus.shutdown()` waits for as long as any is in flight. */
  #enter(bytes: number): void {
    if (this.#sends >= MOST_SENDS || this.#bytes >= MOST_BYTES) {
      throw new QuickListenerLimitError(
        `${this.#call} was refused, because ${this.#sends} sends of ${this.#bytes} bytes in all are waiting for the server. Await some before you send more.`,
      );
    }
    this.#bytes += bytes;
    if (this.#sends++ > 0) return;
    let resolve: () => void;
    const idle = new Promise<void>((settle) => (resolve = settle));
    const release = this.store.port.onShutdown(this.#keys, () => idle);
    this.#onIdle = () => {
      release();
      resolve();
    };
  }

  #announce(id: string, data: unknown, isDuplicate: boolean): void {
    const { port, stream } = this.store;
    let broadcastId: number | undefined;
    try {
      if (!isDuplicate) broadcastId = port.post(this.#keys, data);
    } catch (error) {
      // The event is stored, so a bus at one of its limits must not make `send` look as if it had failed.
      port.report(error);
    }
    const action = isDuplicate ? 'duplicate' : 'stored';
    port.note({ type: 'durable', stream, key: this.key, id, action, data, broadcastId });
  }
}
