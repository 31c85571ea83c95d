import type { StoredMsg } from '@nats-io/jetstream';
import { describe, describeCall } from '../bus/api/describe.js';
import type { DeadLetter, DeadLetterOptions } from './api.js';
import { explain, isCausedBy, QuickListenerDurableError } from './errors.js';
import { escapeValue, fieldsOf, HEADER, idOf, readData, unescapeValue } from './format.js';
import type { Fields, StoredEvent } from './format.js';
import { deadStream, deadSubject, eventSubject } from './names.js';
import type { Delivery } from './delivery.js';
import type { Store } from './store.js';

const DEFAULT_PAGE = 100;
const LONGEST_MESSAGE = 1000;

/** The headers that a dead letter has besides those of its event. */
const DEAD_PREFIX = 'quick-listener-dead-';
const DEAD = {
  reason: `${DEAD_PREFIX}reason`,
  attempts: `${DEAD_PREFIX}attempts`,
  errorName: `${DEAD_PREFIX}error-name`,
  errorMessage: `${DEAD_PREFIX}error-message`,
  /** The event's place in its stream. */
  sequence: `${DEAD_PREFIX}sequence`,
  /** Set if the event was too large to copy, so that it must be read from its stream. */
  notCopied: `${DEAD_PREFIX}not-copied`,
};

/** Why a group gave up on an event. */
export interface Failure {
  readonly reason: DeadLetter['reason'];
  readonly attempts: number;
  readonly error: unknown;
}

/** An event's data, or as much as can be had of it and what is wrong. */
export function openEvent(
  { port }: Store,
  key: string,
  event: StoredEvent,
): { data: unknown; fault?: { reason: 'unreadable' | 'invalid'; error: unknown } } {
  let data: unknown = event.body;
  let reason: 'unreadable' | 'invalid' = 'unreadable';
  try {
    data = readData(event);
    reason = 'invalid';
    return { data: port.checkData([key], data) };
  } catch (error) {
    return { data, fault: { reason, error } };
  }
}

/** The name and message of anything that can be thrown. */
export function summarize(error: unknown): { name: string; message: string } {
  const { name, message } = Object(error) as Partial<Error>;
  const text = typeof message === 'string' ? message : typeof error === 'string' ? error : describe(error);
  return {
    name: typeof name === 'string' ? name.slice(0, 100) : 'Error',
    message: text.slice(0, LONGEST_MESSAGE),
  };
}

/** The headers that go along with a copy of an event. The server would act again on those that are meant for it. */
const portable = (fields: Fields): Fields =>
  Object.fromEntries(
    Object.entries(fields).filter(
      ([name]) => !name.startsWith('nats-') && !name.startsWith(DEAD_PREFIX) && name !== HEADER.onlyGroup,
    ),
  );

const eventIn = (message: StoredMsg): StoredEvent => ({
  fields: fieldsOf(() => message.header),
  body: message.data,
});

/** The dead letters of one group on one key. */
export class DeadLetters {
  readonly #stream: string;
  readonly #subject: string;

  constructor(
    private readonly store: Store,
    private readonly key: string,
    private readonly group: string,
  ) {
    this.#stream = deadStream(store.stream);
    this.#subject = deadSubject(store.stream, group, key);
  }

  async add(delivery: Delivery, id: string, event: StoredEvent, failure: Failure): Promise<void> {
    const { name, message } = summarize(failure.error);
    const about = {
      [HEADER.id]: escapeValue(id),
      [DEAD.reason]: failure.reason,
      [DEAD.attempts]: String(failure.attempts),
      [DEAD.errorName]: escapeValue(name),
      [DEAD.errorMessage]: escapeValue(message),
      [DEAD.sequence]: String(delivery.sequence),
    };
    // A worker that dies before it acknowledges leaves the next one to add the same letter.
    const messageId = `${escapeValue(this.group)} ${delivery.sequence} ${delivery.storedAt}`;
    const publish = (fields: Fields, body: Uint8Array): Promise<unknown> =>
      this.store.deadLetters.publish(this.#subject, { fields, body, messageId });
    try {
      await publish({ ...portable(event.fields), ...about }, event.body).catch((error: unknown) => {
        if (!isCausedBy(error, 'too-large')) throw error;
        return publish({ ...about, [DEAD.notCopied]: 'true' }, new Uint8Array());
      });
    } catch (error) {
      throw explain(`Storing a dead letter for ${this.#name(id)}`, this.#stream, error, id);
    }
  }

  async page({ limit = DEFAULT_PAGE, after = 0 }: DeadLetterOptions): Promise<DeadLetter[]> {
    const letters: DeadLetter[] = [];
    try {
      while (letters.length < limit) {
        const message = await this.#firstAfter(letters.at(-1)?.sequence ?? after);
        if (!message) break;
        letters.push(await this.#read(message));
      }
    } catch (error) {
      throw explain(describeCall('deadLetters', [this.key]), this.#stream, error);
    }
    return letters;
  }

  #name(id: string): string {
    return `the event ${describe(id)} on key ${describe(this.key)} in group ${describe(this.group)}`;
  }

  async #firstAfter(sequence: number): Promise<StoredMsg | null> {
    // The server takes `next_by_subj` here as it does in a direct get, though the client's type leaves it out.
    const query = { seq: sequence + 1, next_by_subj: this.#subject };
    try {
      return await this.store.manager.streams.getMessage(this.#stream, query);
    } catch (error) {
      // The stream is created by the first worker.
      if (isCausedBy(error, 'no-stream')) return null;
      throw error;
    }
  }

  async #read(message: StoredMsg): Promise<DeadLetter> {
    const { manager, stream, port } = this.store;
    const { key, group } = this;
    const copy = eventIn(message);
    const { fields } = copy;
    const seq = Number(fields[DEAD.sequence]);
    const id = idOf(fields, stream, seq);
    const original = fields[DEAD.notCopied] ? await manager.streams.getMessage(stream, { seq }) : message;
    const event = original && eventIn(original);
    const { data, fault } = openEvent(this.store, key, event ?? copy);
    const error = new Error(unescapeValue(fields[DEAD.errorMessage] ?? ''));
    error.name = unescapeValue(fields[DEAD.errorName] ?? 'Error');
    error.stack = `${error.name}: ${error.message}`;

    const remove = async (action: 'retried' | 'discarded'): Promise<boolean> => {
      const doing = `${action === 'retried' ? 'retry' : 'discard'}() of ${this.#name(id)}`;
      try {
        if (!(await this.#isThere(message))) return false;
        if (action === 'retried') await this.#requeue(doing, id, message, event);
        if (!(await this.#delete(message))) return false;
      } catch (cause) {
        throw explain(doing, this.#stream, cause, id);
      }
      port.note({ type: 'durable', stream, key, group, id, action });
      return true;
    };
    return {
      id,
      data,
      error,
      // The schema may have changed since, and `reason` must be true to the type of `data`.
      reason: fault?.reason ?? (fields[DEAD.reason] as DeadLetter['reason']),
      attempts: Number(fields[DEAD.attempts]),
      sequence: message.seq,
      time: message.time,
      retry: () => remove('retried'),
      discard: () => remove('discarded'),
    };
  }

  /** The time tells it from a letter with the same sequence in a stream that was deleted and created again. */
  async #isThere({ seq, timestamp }: StoredMsg): Promise<boolean> {
    return (await this.#firstAfter(seq - 1))?.timestamp === timestamp;
  }

  /** Gives `false` if another caller has just deleted it. */
  async #delete(letter: StoredMsg): Promise<boolean> {
    try {
      return await this.store.manager.streams.deleteMessage(this.#stream, letter.seq, false);
    } catch (error) {
      if (await this.#isThere(letter)) throw error;
      return false;
    }
  }

  /**
   * Stores the event again, marked for this group. On server 2.9 a consumer has one subject, and a second consumer for
   * retries would let an ordered group handle two events at once.
   */
  async #requeue(doing: string, id: string, letter: StoredMsg, event: StoredEvent | null): Promise<void> {
    const { stream, events } = this.store;
    if (!event) {
      const reason = 'it was too large to copy into its dead letter, and has since left the stream.';
      throw new QuickListenerDurableError(`${doing} failed: ${reason}`, { code: 'too-large', id });
    }
    const marks = { [HEADER.id]: escapeValue(id), [HEADER.onlyGroup]: escapeValue(this.group) };
    const fields = { ...portable(event.fields), ...marks };
    const messageId = `retry ${letter.seq} ${letter.timestamp}`;
    try {
      await events.publish(eventSubject(stream, this.key), { fields, body: event.body, messageId });
    } catch (error) {
      throw explain(doing, stream, error, id);
    }
  }
}
