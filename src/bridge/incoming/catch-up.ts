import type { LinkAndPeers } from '../peers/peers.js';
import { RecentMap } from '../support/recent-map.js';
import type { Frame } from '../wire/frame.js';
import { MOST_FRAMES, MOST_SENDERS } from './claims.js';

/**
 * A sender that was back from an outage before this link hands it what it missed, just ahead of its welcome. So
 * after a reconnect, what a sender says to all waits for that welcome.
 */
export class CatchUp {
  #isOn = false;
  readonly #caughtUp = new RecentMap<string, true>(MOST_SENDERS);
  readonly #held = new Map<string, Frame[]>();

  constructor(
    private readonly parts: LinkAndPeers,
    private readonly next: (frame: Frame) => void,
  ) {}

  pass(frame: Frame): void {
    if (!this.#isOn || this.#caughtUp.get(frame.from)) return this.next(frame);
    const { from, type, to } = frame;
    if (to === undefined ? type === 'hello' || type === 'bye' : type === 'welcome') this.release(from);
    else if (to === undefined) return this.#hold(frame);
    this.next(frame);
  }

  release(from: string): void {
    if (!this.#isOn) return;
    const held = this.#held.get(from) ?? [];
    this.#held.delete(from);
    this.#caughtUp.set(from, true);
    for (const frame of held) this.next(frame);
  }

  releaseAll(): void {
    for (const from of this.#held.keys()) this.release(from);
  }

  /** The connection is gone. A member of a group is handed nothing, since another may have had it. */
  reset(): void {
    this.releaseAll();
    this.#caughtUp.clear();
    this.#isOn = this.parts.link.group === undefined;
  }

  #hold(frame: Frame): void {
    const held = this.#held.get(frame.from) ?? [];
    this.#held.set(frame.from, held);
    this.parts.peers.expect(frame.from);
    if (held.push(frame) > MOST_FRAMES) this.release(frame.from);
  }
}
