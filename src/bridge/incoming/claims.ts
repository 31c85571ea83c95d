import type { LinkAndPeers } from '../peers/peers.js';
import { RecentMap } from '../support/recent-map.js';
import { isEvent, type EventMessage, type Frame } from '../wire/frame.js';
import type { Incoming } from './incoming.js';

export const MOST_SENDERS = 10_000;
/** More than a sender that reads nothing can send within the default `maxBufferedBytes`. */
export const MOST_FRAMES = 700_000;

/** What has come from one sender since its oldest request that has no ruling. */
interface Queue {
  readonly frames: Frame[];
  /** The place of the first frame that is still held. */
  next: number;
  /** The ids of the claimed requests, each with its ruling once that has come. */
  readonly rulings: Map<number, boolean | undefined>;
}

const isRequest = (frame: Frame): frame is Frame & EventMessage =>
  isEvent(frame) && (frame.awaited ? frame.wants !== 'any' : frame.wants === 'none');

/**
 * A caller that did not know of this link may have been told that its request reached no listener. So the link
 * claims such a request, and runs it only if the caller grants that. What the caller sent after it waits its turn.
 */
export class Claims {
  /** Called whenever it has ceased to hold anything. */
  onEmpty: (() => void) | undefined;
  readonly #knowsThisLink = new RecentMap<string, boolean>(MOST_SENDERS);
  readonly #queues = new Map<string, Queue>();

  constructor(
    private readonly parts: LinkAndPeers & { incoming: Incoming },
    private readonly next: (frame: Frame, mayRun: boolean) => void,
  ) {}

  get isEmpty(): boolean {
    return this.#queues.size === 0;
  }

  pass(frame: Frame): void {
    const { from } = frame;
    if (frame.type === 'ruling') return this.#rule(from, frame.id, frame.isGranted);
    if (frame.type === 'known') return this.#knowsThisLink.set(from, frame.isKnown);
    // A claim is never held, since two links can each hold a request of the other's.
    if (frame.type === 'claim') return this.next(frame, true);
    if (frame.type === 'welcome' && frame.to !== undefined) this.#knowsThisLink.set(from, true);
    else if (frame.type === 'hello' && frame.to === undefined) {
      this.#knowsThisLink.set(from, false);
      this.release(from);
    } else if (frame.type === 'bye') this.release(from, frame.unheard ?? -1);
    else if (isRequest(frame) && frame.awaited && this.#needsClaim(frame)) this.#claim(from, frame.id);
    const queue = this.#queues.size > 0 && this.#queues.get(from);
    if (!queue) this.next(frame, true);
    else if (queue.frames.push(frame) > MOST_FRAMES) this.release(from);
  }

  /** No more rulings will come from this sender. Of its held requests with none, those after `unheard` may run. */
  release(from: string, unheard = Infinity): void {
    const queue = this.#queues.get(from);
    if (!queue) return;
    for (const frame of queue.frames.slice(queue.next)) {
      if (isRequest(frame)) queue.rulings.set(frame.id, queue.rulings.get(frame.id) ?? frame.id > unheard);
    }
    this.#advance(from, queue);
  }

  reset(): void {
    for (const from of this.#queues.keys()) this.release(from);
    this.#knowsThisLink.clear();
  }

  /** Release 0.1.0, whose events have no `seq`, would give no ruling. */
  #needsClaim(frame: Frame & EventMessage): boolean {
    const { from, id, seq } = frame;
    if (this.#knowsThisLink.get(from) || seq === undefined) return false;
    return !this.#queues.get(from)?.rulings.has(id) && this.parts.incoming.wouldTake(from, frame);
  }

  #claim(from: string, id: number): void {
    const queue: Queue = this.#queues.get(from) ?? { frames: [], next: 0, rulings: new Map() };
    this.#queues.set(from, queue);
    queue.rulings.set(id, undefined);
    this.parts.peers.expect(from);
    this.parts.link.sendNow({ type: 'claim', to: from, id });
  }

  #rule(from: string, id: number, isGranted: boolean): void {
    const queue = this.#queues.get(from);
    if (!queue?.rulings.has(id)) return;
    queue.rulings.set(id, isGranted);
    this.parts.peers.hear(from);
    this.#advance(from, queue);
  }

  #advance(from: string, queue: Queue): void {
    const { frames, rulings } = queue;
    for (let frame; (frame = frames[queue.next]);) {
      const id = isEvent(frame) ? frame.id : -1;
      const mayRun = rulings.has(id) ? rulings.get(id) : true;
      if (mayRun === undefined) return this.parts.peers.expect(from);
      queue.next++;
      this.next(frame, mayRun);
    }
    this.#queues.delete(from);
    if (this.isEmpty) this.onEmpty?.();
  }
}
