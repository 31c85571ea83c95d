import type { JetStreamClient, JetStreamManager, PubAck, StreamInfo } from '@nats-io/jetstream';
import type { NatsConnection } from '@nats-io/nats-core';
import { watch } from '../bridge/transports/nats-connection.js';
import { isCausedBy, StreamFull } from './errors.js';
import { toHeaders, type NewEvent } from './format.js';
import { Room, storedSize } from './room.js';
import { RETRY_PAUSE, sleep } from './waiting.js';

/** The milliseconds that the server has to store a message, unless a `send` says otherwise. */
export const DEFAULT_TIMEOUT = 10_000;

/** Stores messages in one stream: events, or dead letters. Make it while the connection is up. */
export class Publisher {
  readonly #client: JetStreamClient;
  readonly #room: Room;
  readonly #waitingForConnection = new Set<() => void>();
  #isDisconnected = false;
  #streamLookup: Promise<unknown> | undefined;

  constructor(
    connection: NatsConnection,
    private readonly manager: JetStreamManager,
    private readonly stream: string,
    known?: StreamInfo,
  ) {
    this.#client = manager.jetstream();
    this.#room = new Room(manager, stream, known);
    watch(connection, ({ type }) => {
      if (type === 'disconnect') this.#isDisconnected = true;
      if (type !== 'reconnect' && type !== 'close') return;
      this.#isDisconnected = false;
      for (const wake of this.#waitingForConnection) wake();
    });
  }

  /** Rejects with a `TimeoutError` at the timeout. It tries again only while it is certain that nothing was stored. */
  async publish(subject: string, event: NewEvent, timeout = DEFAULT_TIMEOUT): Promise<PubAck> {
    const deadline = performance.now() + timeout;
    const timeLeft = (): number => Math.max(1, Math.ceil(deadline - performance.now()));
    const size = storedSize(subject, event);
    const claim = this.#room.claimNow(size) ? 'granted' : await this.#room.claim(size, timeout);
    if (claim === 'full') throw new StreamFull('maximum bytes reached');
    if (claim === 'late') throw new DOMException('timeout', 'TimeoutError');
    try {
      do {
        // The client discards what is published between its attempts to reconnect.
        if (this.#isDisconnected) await this.#waitForConnection(timeLeft());
        if (this.#isDisconnected) break;
        try {
          const options = { headers: toHeaders(event.fields), msgID: event.messageId, timeout: timeLeft() };
          return await this.#client.publish(subject, event.body, options);
        } catch (error) {
          // The client says "not enabled" whenever no stream answers: a deleted one, or one that is choosing a leader.
          const isUnanswered = isCausedBy(error, 'no-jetstream', 'unavailable');
          if (!isUnanswered || (error as Error).name === 'TimeoutError') throw error;
        }
        await this.#pauseAndLookForStream(Math.min(timeLeft(), RETRY_PAUSE));
      } while (performance.now() < deadline);
      throw new DOMException('timeout', 'TimeoutError');
    } finally {
      this.#room.release(size);
    }
  }

  #waitForConnection(timeout: number): Promise<void> {
    return new Promise((resolve) => {
      const wake = (): void => {
        clearTimeout(timer);
        this.#waitingForConnection.delete(wake);
        resolve();
      };
      const timer = setTimeout(wake, timeout);
      this.#waitingForConnection.add(wake);
    });
  }

  /** Throws the client's error if the stream, or JetStream itself, proves to be gone. Waiting calls share one question. */
  async #pauseAndLookForStream(pause: number): Promise<void> {
    let absence: unknown;
    this.#streamLookup ??= this.manager.streams
      .info(this.stream)
      .finally(() => (this.#streamLookup = undefined));
    this.#streamLookup.catch((error: unknown) => {
      if (isCausedBy(error, 'no-stream', 'no-jetstream')) absence = error;
    });
    await sleep(pause);
    if (absence) throw absence;
  }
}
