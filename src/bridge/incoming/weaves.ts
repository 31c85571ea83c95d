import type { LinkAndPeers } from '../peers/peers.js';
import type { EventMessage, Frame } from '../wire/frame.js';

/** More than any link puts in one weave. */
const MOST_EVENTS = 100_000;

/** Puts back in order the broadcasts that a sender has sorted by key. */
export class Weaves {
  /** For each sender, the events so far of a weave that has more to come. */
  readonly #held = new Map<string, (Frame & EventMessage)[]>();

  constructor(
    private readonly parts: LinkAndPeers,
    private readonly take: (frame: Frame) => void,
  ) {}

  add(message: Frame & EventMessage): void {
    const { from } = message;
    let held = this.#held.get(from);
    if (!held || held[0]?.weave !== message.weave || held.length === MOST_EVENTS) {
      this.release(from);
      this.#held.set(from, (held = []));
    }
    held.push(message);
    if (!message.next && held.length > 1) return;
    this.parts.peers.hear(from);
    if (message.next && !this.parts.link.keysIn.hasAny(message.next)) this.release(from);
    // If the rest never comes, the answer to a probe releases these, or the loss of their sender does.
    else this.parts.peers.expect(from);
  }

  /** Passes on what it holds from a sender, of whose weave no more will come. */
  release(from: string): void {
    const held = this.#held.size > 0 && this.#held.get(from);
    if (!held) return;
    this.#held.delete(from);
    for (const message of held.sort((first, second) => first.id - second.id)) this.take(message);
  }

  releaseAll(): void {
    for (const from of this.#held.keys()) this.release(from);
  }
}
