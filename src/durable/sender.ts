import { explicitKind } from '../bus/api/data.js';
import { badInput, describe, describeCall } from '../bus/api/describe.js';
import { QuickListenerLimitError, QuickListenerTypeError } from '../bus/api/errors.js';
import type { SendOptions, SendResult } from './api.js';
import { diagnose, explain, QuickListenerSendTimeoutError } from './errors.js';
import { messageId, toHeaders, writeEvent, type StoredEvent } from './format.js';
import { eventSubject } from './names.js';
import { sleep, type Store } from './store.js';
import { traceHeaders } from './tracing.js';

const DEFAULT_TIMEOUT = 10_000;
const MOST_SENDS = 10_000;
const MOST_BYTES = 64_000_000;
const RETRY_PAUSE = 250;

/** Stores the events of one key, and broadcasts each once it is stored. */
export class Sender {
  readonly #keys: readonly string[];
  readonly #subject: string;
  readonly #call: string;
  #sends = 0;
  #bytes = 0;
  #onIdle: (() => void) | undefined;
  #streamLookup: Promise<unknown> | undefined;

  constructor(
    private readonly store: Store,
    private readonly key: string,
  ) {
    this.#keys = Object.freeze([key]);
    this.#subject = eventSubject(store.stream, key);
    this.#call = describeCall('send', this.#keys);
  }

  async send(payload: unknown, options: SendOptions): Promise<SendResult> {
    const { id = crypto.randomUUID(), timeout = DEFAULT_TIMEOUT } = options;
    const data = this.#check(payload);
    const event = this.#write(id, data);
    this.#enter(event.body.length);
    try {
      const duplicate = await this.#publish(id, event, timeout);
      this.#announce(id, data, duplicate);
      return { id, duplicate };
    } finally {
      this.#bytes -= event.body.length;
      if (--this.#sends === 0) this.#onIdle?.();
    }
  }

  #check(payload: unknown): unknown {
    const kind = explicitKind(payload);
    if (kind && kind.type !== 'data')
      throw badInput(`${this.#call}: the payload`, 'data, and not an error or a done event', payload);
    return this.store.port.checkData(this.#keys, kind ? kind.value : payload);
  }

  #write(id: string, data: unknown): StoredEvent {
    let event: StoredEvent;
    try {
      event = writeEvent(this.store.stream, this.key, id, data);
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

  /** Resolves with whether it was a duplicate. It tries again only while it is certain that nothing was stored. */
  async #publish(id: string, { fields, body }: StoredEvent, timeout: number): Promise<boolean> {
    const { client, stream } = this.store;
    const deadline = performance.now() + timeout;
    const options = { headers: toHeaders(fields), msgID: messageId(this.key, id) };
    let cause: unknown;
    for (let left = timeout; left >= 1; left = deadline - performance.now()) {
      try {
        return (await client.publish(this.#subject, body, { ...options, timeout: left })).duplicate;
      } catch (error) {
        cause = error;
      }
      if ((cause as Error).name === 'TimeoutError') break;
      // The client says "not enabled" whenever no stream answers: a deleted one, or one that is choosing a leader.
      if (diagnose(cause, stream)[0] === 'no-jetstream') cause = await this.#whyUnanswered(cause);
      else if (diagnose(cause, stream)[0] === 'unavailable') await sleep(RETRY_PAUSE);
      else throw explain(this.#call, stream, cause, id);
      if (diagnose(cause, stream)[0] === 'no-stream') throw explain(this.#call, stream, cause, id);
    }
    throw new QuickListenerSendTimeoutError(
      `${this.#call} timed out after ${timeout} ms, and the event may or may not be stored. Send it again with the id ${describe(id)}, which is this error's id.`,
      { id, cause },
    );
  }

  /** Pauses, and meanwhile asks for the stream. All waiting sends share the one question. */
  async #whyUnanswered(cause: unknown): Promise<unknown> {
    const { manager, stream } = this.store;
    let reason = cause;
    this.#streamLookup ??= manager.streams.info(stream).finally(() => (this.#streamLookup = undefined));
    this.#streamLookup.catch((error: unknown) => (reason = error));
    await sleep(RETRY_PAUSE);
    return reason;
  }

  #announce(id: string, data: unknown, isDuplicate: boolean): void {
    const { port, stream } = this.store;
    const about = { type: 'durable', stream, key: this.key, id, data } as const;
    if (isDuplicate) return port.note({ ...about, action: 'duplicate' });
    let broadcastId: number | undefined;
    try {
      broadcastId = port.post(this.#keys, data);
    } catch (error) {
      // The event is stored, so a bus at one of its limits must not make `send` look as if it had failed.
      port.report(error);
    }
    port.note({ ...about, action: 'stored', broadcastId });
  }
}
