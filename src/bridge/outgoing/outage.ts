import { PROBES_A_TIMEOUT } from '../peers/peers.js';
import type { After, Wiring } from '../wiring.js';
import type { Parcel } from './outgoing.js';

/** Sending a backlog can block this side for long. In steps, a wait has time left afterwards to read who is back. */
export const inSteps =
  (after: After): After =>
  (milliseconds, fire) => {
    const step = (left: number): void => {
      if (left === 0) fire();
      else cancel = after(milliseconds / PROBES_A_TIMEOUT, () => step(left - 1));
    };
    let cancel: () => void;
    step(PROBES_A_TIMEOUT);
    return () => cancel();
  };

/** Sorts the peers from before an interruption by how each can get what it misses, until they are back. */
export class Outage {
  /** Those that cannot catch up, so that the link holds everything for them. */
  readonly #awaited = new Set<string>();
  #cancelDeadline: (() => void) | undefined;

  constructor(
    private readonly link: Wiring,
    private readonly peerTimeout: number,
  ) {}

  get holdsLinkBack(): boolean {
    return this.#awaited.size > 0;
  }

  get keepsEvents(): boolean {
    return this.link.latecomers.keepsEvents || this.link.absentGroups.keepsEvents;
  }

  get hasRoom(): boolean {
    return this.link.latecomers.hasRoom && this.link.absentGroups.hasRoom;
  }

  /** What has been sent, and some peer or group has yet to get. */
  get kept(): Parcel[] {
    return [...new Set([...this.link.latecomers.kept, ...this.link.absentGroups.kept])];
  }

  /** Only the peers that would hear what is held are worth waiting for. */
  begin(): void {
    const { peers, outward, group, latecomers, absentGroups, isPaired } = this.link;
    for (const peer of peers.on(outward.keys, group)) {
      if (peer.idle) continue;
      if (isPaired || peer.revision === undefined) this.#awaited.add(peer.address);
      else if (peer.group === undefined) latecomers.add(peer);
      else absentGroups.add(peer.group, peer);
    }
  }

  /** A peer has greeted or closed. */
  hearFrom(address: string): void {
    this.link.latecomers.remove(address);
    this.link.absentGroups.hearFrom(address, this.link.peers);
    this.#awaited.delete(address);
  }

  /** The link is connected again. `onTimeout` is called if it has held back in vain. */
  armDeadline(onTimeout: () => void): void {
    const { latecomers, absentGroups, patience, after } = this.link;
    latecomers.waitFor(patience);
    absentGroups.waitFor(patience);
    if (!this.holdsLinkBack) return;
    this.#cancelDeadline = after(this.peerTimeout, () => {
      this.#awaited.clear();
      onTimeout();
    });
  }

  cancelDeadline(): void {
    this.#cancelDeadline?.();
  }
}
