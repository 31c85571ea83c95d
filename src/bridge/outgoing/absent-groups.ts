import type { Keys } from '../../bus/api/event.js';
import { OutboxFullError } from '../faults.js';
import type { Peer } from '../peers/peers.js';
import type { After } from '../wiring.js';
import type { Outbox } from './outbox.js';
import type { Parcel } from './outgoing.js';

export interface GroupsHost {
  /** Sends again, to this group alone, what it was told to skip. */
  handOver(group: string, parcels: readonly Parcel[]): void;
  /** `missed` is what was kept for groups that have not come back in time. */
  onFewer(missed: readonly Parcel[]): void;
}

/**
 * The groups with no member back from an outage. A member that is back unnoticed could get an event, and another
 * its second copy. So the first copy tells these groups to skip it, and the event is kept for them.
 */
export class AbsentGroups {
  readonly #members = new Map<string, Peer>();
  /** Oldest first, each with the groups that have yet to get it. */
  readonly #kept = new Map<Parcel, Set<string>>();
  #bytes = 0;
  #overflow: Error | undefined;
  #cancelDeadline: (() => void) | undefined;

  constructor(
    private readonly label: string,
    private readonly after: After,
    private readonly outbox: Pick<Outbox, 'shareOf'>,
    private readonly host: GroupsHost,
  ) {}

  get keepsEvents(): boolean {
    return this.#kept.size > 0;
  }

  get kept(): readonly Parcel[] {
    return [...this.#kept.keys()];
  }

  get hasRoom(): boolean {
    return !this.keepsEvents || this.outbox.shareOf(this.#kept.size, this.#bytes) < 0.5;
  }

  add(member: Peer): void {
    this.#members.set(member.address, member);
  }

  /** One member may only be blocked, so at the deadline each group is sent what was kept all the same. */
  waitFor(milliseconds: number): void {
    if (this.#members.size === 0) return;
    this.#cancelDeadline ??= this.after(milliseconds, () => {
      const { kept } = this;
      for (const { group } of this.#members.values()) this.#release(group as string);
      this.host.onFewer(kept);
    });
  }

  /** Stops the wait until the next connection. What is kept stays. */
  stopWaiting(): void {
    this.#cancelDeadline?.();
    this.#cancelDeadline = undefined;
  }

  /** Those that would get an event on these keys. */
  on(keys: Keys): string[] | undefined {
    if (this.#members.size === 0) return undefined;
    const groups = new Set<string>();
    for (const { group, filter } of this.#members.values())
      if (filter.hasAny(keys)) groups.add(group as string);
    return groups.size > 0 ? [...groups] : undefined;
  }

  /** A group cannot find a gap, so an event that cannot be kept must not leave. One error serves a whole absence. */
  assertRoom(groups: readonly string[]): void {
    if (this.outbox.shareOf(this.#kept.size + 1, 0) <= 1) return;
    throw (this.#overflow ??= new OutboxFullError(
      `The bridge over ${this.label} keeps ${this.#kept.size} messages for the group "${groups[0]}", which is not back from an outage, so later ones do not cross. Await room(), or raise maxBacklog.`,
    ));
  }

  /** Returns its withdrawal. */
  keep(parcel: Parcel, groups: readonly string[]): () => void {
    this.#kept.set(parcel, new Set(groups));
    this.#bytes += parcel.bytes;
    return () => this.#drop(parcel) && this.host.onFewer([]);
  }

  /** A peer has greeted, or with no `peer` has closed. A group is waited for until a member is back, or all have left. */
  hearFrom(address: string, peer: Peer | undefined): void {
    const group = this.#members.get(address)?.group ?? peer?.group;
    const members = [...this.#members.values()].filter((member) => member.group === group);
    if (group === undefined || members.length === 0) return;
    this.#members.delete(address);
    if ((!peer || peer.draining) && members.some((member) => member.address !== address)) return;
    this.#release(group);
    this.host.onFewer([]);
  }

  clear(): void {
    this.stopWaiting();
    this.#members.clear();
    this.#kept.clear();
  }

  #release(group: string): void {
    const parcels: Parcel[] = [];
    for (const member of this.#members.values())
      if (member.group === group) this.#members.delete(member.address);
    for (const [parcel, groups] of this.#kept) {
      if (groups.delete(group)) parcels.push(parcel);
      if (groups.size === 0) this.#drop(parcel);
    }
    this.#overflow = undefined;
    if (this.#members.size === 0) this.stopWaiting();
    this.host.handOver(group, parcels);
  }

  #drop(parcel: Parcel): boolean {
    const wasKept = this.#kept.delete(parcel);
    if (wasKept) this.#bytes -= parcel.bytes;
    return wasKept;
  }
}
