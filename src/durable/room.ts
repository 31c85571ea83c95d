// Keeps a stream short of its `max_bytes`. Servers up to at least 2.10.4 leave a message's subject and framing out when
// they check that it fits. They then accept it and drop the oldest event, whatever the stream's `discard` says.
import type { JetStreamManager, StreamInfo } from '@nats-io/jetstream';
import { isCausedBy } from './errors.js';
import type { NewEvent } from './format.js';
import { briefly } from './waiting.js';

/** The part of `max_bytes` that is used. The rest absorbs what several senders store at the same moment. */
const USABLE = 31 / 32;
/** The part of the free room that one sender uses before it measures again, since others are using it too. */
const SHARE = 1 / 16;
/** The milliseconds for which a measurement is trusted. */
const TRUSTED_FOR = 1000;
/** At least what the server stores for a message besides its subject, body and the text of its headers. */
const FRAMING = 80;

export function storedSize(subject: string, { fields, body, messageId }: NewEvent): number {
  let size = FRAMING + subject.length + messageId.length + body.length;
  for (const name in fields) size += name.length + (fields[name] as string).length + ': \r\n'.length;
  return size;
}

const freeIn = ({ config, state }: StreamInfo): number =>
  config.max_bytes > 0 ? config.max_bytes * USABLE - state.bytes : Infinity;

type Outcome = 'granted' | 'full' | 'late';

interface Claim {
  readonly size: number;
  end(outcome: Outcome): void;
}

/** The free room of one stream, as far as this process knows. */
export class Room {
  readonly #claims = new Set<Claim>();
  #isServing = false;
  #free: number;
  #share = 0;
  #trustedUntil = 0;
  /** Bytes that are claimed and that the server may not have counted yet. */
  #inFlight = 0;

  /** `known` stands in if the first measurement is slow, as it often is in a process that is starting. */
  constructor(
    private readonly manager: JetStreamManager,
    private readonly stream: string,
    known?: StreamInfo,
  ) {
    this.#free = known ? freeIn(known) : Infinity;
  }

  /** Claims room if no measurement is needed first. */
  claimNow(size: number): boolean {
    if (this.#isServing || size > this.#share || performance.now() > this.#trustedUntil) return false;
    this.#take(size);
    return true;
  }

  /** Claims room in the order of the calls. */
  claim(size: number, timeout: number): Promise<Outcome> {
    return new Promise((resolve) => {
      const end = (outcome: Outcome): void => {
        clearTimeout(timer);
        this.#claims.delete(claim);
        resolve(outcome);
      };
      const claim = { size, end };
      const timer = setTimeout(end, timeout, 'late');
      this.#claims.add(claim);
      if (!this.#isServing) void this.#serve();
    });
  }

  /** Follows each granted claim, once the server has answered its message. */
  release(size: number): void {
    this.#inFlight -= size;
  }

  #take(size: number): void {
    this.#free -= size;
    this.#share -= size;
    this.#inFlight += size;
  }

  async #serve(): Promise<void> {
    this.#isServing = true;
    while (this.#claims.size > 0) {
      await this.#measure();
      let isFirst = true;
      for (const claim of this.#claims) {
        if (claim.size > this.#free) {
          claim.end('full');
          continue;
        }
        if (!isFirst && claim.size > this.#share) break;
        isFirst = false;
        this.#take(claim.size);
        claim.end('granted');
      }
      // Those who were just granted room publish first, ahead of any newer call.
      await Promise.resolve();
    }
    this.#isServing = false;
  }

  /** If the server does not answer, the last figure stands. */
  async #measure(): Promise<void> {
    const uncounted = this.#inFlight;
    const lookup = this.manager.streams.info(this.stream);
    lookup.catch((error: unknown) => {
      // A deleted stream or a closed connection must not pass for a full stream. The publish will name it.
      if (!isCausedBy(error, 'unavailable')) this.#free = Infinity;
    });
    const info = await briefly(lookup);
    if (info) this.#free = freeIn(info) - uncounted;
    this.#share = this.#free * SHARE;
    this.#trustedUntil = performance.now() + TRUSTED_FOR;
  }
}
