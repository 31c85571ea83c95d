import type { Keys } from '../../bus/api/event.js';
import { OutboxFullError } from '../faults.js';
import type { Peer } from '../peers/peers.js';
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
  onWithdrawn(): void;
}

/**
 * The groups with no member back from an outage. A member that is back unnoticed could get an event, and another
 * its second copy. So the first copy tells these groups to skip it, and the event is kept for them.
 */
export class AbsentGroups {
  /** Each group's members from before the outage. */
  readonly #groups = new Map<string, Peer[]>();
  /** By id and oldest first, each with the groups that have yet to get it. */
  readonly #kept = new Map<number, [Parcel, Set<string>]>();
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
    return Array.from(this.#kept.values(), ([parcel]) => parcel);
  }

  get hasRoom(): boolean {
    return !this.keepsEvents || this.outbox.shareOf(this.#kept.size, this.#bytes) < 0.5;
  }

  keeps(id: number): boolean {
    return this.#kept.has(id);
  }

  add(group: string, member: Peer): void {
    const members = this.#groups.get(group) ?? [];
    this.#groups.set(group, members);
    members.push(member);
  }

  waitFor(milliseconds: number): void {
    if (this.#groups.size === 0) return;
    this.#cancelDeadline ??= this.after(milliseconds, () => {
      for (const group of this.#groups.keys()) this.host.onGivenUp(group, this.#release(group));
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
    const groups = [...this.#groups].filter(([, members]) =>
      members.some(({ filter }) => filter.hasAny(keys)),
    );
    return groups[0] && groups.map(([group]) => group);
  }

  /** Gives an error if there is no room, since a group cannot find a gap. One serves a whole absence. */
  keep(parcel: Parcel, groups: readonly string[]): Error | undefined {
    if (this.outbox.shareOf(this.#kept.size + 1, 0) > 1) {
      return (this.#overflow ??= new OutboxFullError(
        `The group "${groups[0]}" is not back from an outage, and misses what is sent past the ${this.#kept.size} messages kept for it by the bridge over ${this.label}. Await room(), or raise maxBacklog.`,
      ));
    }
    this.#kept.set(parcel.message.id, [parcel, new Set(groups)]);
    this.#bytes += parcel.bytes;
    return undefined;
  }

  withdraw(parcel: Parcel): void {
    if (this.#drop(parcel)) this.host.onWithdrawn();
  }

  /** A member that is leaving does not count: its successor may be on its way. */
  meet({ group, draining }: Peer): void {
    if (group === undefined || draining || !this.#groups.has(group)) return;
    this.host.onBack(group, this.#release(group));
    this.host.onFewer();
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
      if (groups.size === 0) this.#drop(parcel);
    }
    this.#groups.delete(group);
    this.#overflow = undefined;
    if (this.#groups.size === 0) this.stopWaiting();
    return parcels;
  }

  #drop({ message, bytes }: Parcel): boolean {
    const wasKept = this.#kept.delete(message.id);
    if (wasKept) this.#bytes -= bytes;
    return wasKept;
  }
}
