import type { Keys } from '../../bus/api/event.js';
import { OutboxFullError } from '../faults.js';
import type { Peer, Peers } from '../peers/peers.js';
import type { After } from '../wiring.js';
import type { Outbox } from './outbox.js';
import type { Parcel } from './outgoing.js';

export interface GroupsHost {
  /** A member is back, and these are what its group was told to skip. */
  onBack(group: string, parcels: readonly Parcel[]): void;
  /** No member is back in time, so the group never gets these. */
  onGivenUp(group: string, parcels: readonly Parcel[]): void;
  /** It waits for fewer groups. */
  onFewer(): void;
}

interface Group {
  /** By address, its members from before the outage. */
  readonly members: Map<string, Peer>;
  /** Those that are not back. */
  readonly due: Set<string>;
  isAbsent: boolean;
}

/**
 * The groups with no member back from an outage. A member that is back unnoticed could get an event, and another
 * its second copy. So the first copy tells these groups to skip it, and the event is kept for them.
 */
export class AbsentGroups {
  /** A group stays here while a member is due, since those that are back may leave first. */
  readonly #groups = new Map<string, Group>();
  /** By id and oldest first, each with the groups that have yet to get it. */
  readonly #kept = new Map<number, [Parcel, Set<string>]>();
  #bytes = 0;
  #overflow: Error | undefined;
  #cancelDeadline: (() => void) | undefined;

  constructor(
    private readonly label: string,
    private readonly after: After,
    private readonly outbox: Pick<Outbox, 'shareOf' | 'mayKeep'>,
    private readonly host: GroupsHost,
  ) {}

  get keepsEvents(): boolean {
    return this.#kept.size > 0;
  }

  get kept(): readonly Parcel[] {
    return Array.from(this.#kept.values(), ([parcel]) => parcel);
  }

  get hasRoom(): boolean {
    return !this.keepsEvents || this.outbox.shareOf(this.#kept.size, this.#bytes) < 0.5;
  }

  keeps(id: number): boolean {
    return this.#kept.has(id);
  }

  add(name: string, member: Peer): void {
    const group: Group = this.#groups.get(name) ?? { members: new Map(), due: new Set(), isAbsent: true };
    this.#groups.set(name, group);
    group.members.set(member.address, member);
    group.due.add(member.address);
    group.isAbsent = true;
  }

  waitFor(milliseconds: number): void {
    if (this.#groups.size === 0) return;
    this.#cancelDeadline ??= this.after(milliseconds, () => {
      for (const name of this.#groups.keys()) this.host.onGivenUp(name, this.#release(name));
      this.clear();
      this.host.onFewer();
    });
  }

  /** Stops the wait until the next connection. What is kept stays. */
  stopWaiting(): void {
    this.#cancelDeadline?.();
    this.#cancelDeadline = undefined;
  }

  /** Those that would get an event on these keys. */
  on(keys: Keys): string[] | undefined {
    if (this.#groups.size === 0) return undefined;
    const groups = [...this.#groups].filter(
      ([, { isAbsent, members }]) =>
        isAbsent && [...members.values()].some(({ filter }) => filter.hasAny(keys)),
    );
    return groups[0] && groups.map(([group]) => group);
  }

  /** Gives an error if there is no room, since a group cannot find a gap. One serves a whole absence. */
  keep(parcel: Parcel, groups: readonly string[]): Error | undefined {
    if (!this.outbox.mayKeep(this.#kept.size, this.#bytes)) {
      const names = groups.map((group) => `"${group}"`).join(' and ');
      const subject = groups.length > 1 ? `The groups ${names} are` : `The group ${names} is`;
      if (this.#overflow?.message.startsWith(subject)) return this.#overflow;
      return (this.#overflow = new OutboxFullError(
        `${subject} not back from an outage, and will miss what is sent past the ${this.#kept.size} messages kept by the bridge over ${this.label}. Await room(), or raise maxBacklog or maxBufferedBytes.`,
      ));
    }
    this.#kept.set(parcel.message.id, [parcel, new Set(groups)]);
    this.#bytes += parcel.bytes;
    return undefined;
  }

  withdraw(parcel: Parcel): void {
    if (this.#kept.delete(parcel.message.id)) this.#bytes -= parcel.bytes;
  }

  /** A link has greeted, closed or been lost. A member that is leaving does not count: its successor may be on its way. */
  hearFrom(address: string, peers: Pick<Peers, 'members'>): void {
    for (const [name, group] of this.#groups) {
      const wasAbsent = group.isAbsent;
      group.due.delete(address);
      group.isAbsent = ![...peers.members()].some((member) => member.group === name && !member.draining);
      if (group.isAbsent) continue;
      if (group.due.size === 0) this.#groups.delete(name);
      if (!wasAbsent) continue;
      this.host.onBack(name, this.#release(name));
      this.host.onFewer();
    }
    if (this.#groups.size === 0) this.stopWaiting();
  }

  clear(): void {
    this.stopWaiting();
    this.#groups.clear();
    this.#kept.clear();
  }

  #release(group: string): Parcel[] {
    const parcels: Parcel[] = [];
    for (const [parcel, groups] of this.#kept.values()) {
      if (groups.delete(group)) parcels.push(parcel);
      if (groups.size === 0) this.withdraw(parcel);
    }
    this.#overflow = undefined;
    return parcels;
  }
}
