import type { Keys } from '../../bus/api/event.js';
import type { LinkAndPeers, Peer } from '../peers/peers.js';
import { lost, OutboxFullError } from '../support/errors.js';
import type { KeptEvents } from './kept-events.js';
import type { OutgoingEvent } from './outbox.js';

interface Group {
  /** By address, its members from before the outage. */
  readonly members: Map<string, Peer>;
  /** Those that are not back. */
  readonly due: Set<string>;
  /** What it was told to skip, oldest first. */
  readonly skipped: Set<OutgoingEvent>;
  isAbsent: boolean;
}

/**
 * The groups with no member back from an outage. A member that is back unnoticed could get an event, and another
 * its second copy. So the first copy tells these groups to skip it, and the event is kept for them.
 */
export class LateGroups {
  /** A group stays here while a member is due, since those that are back may leave first. */
  readonly groups = new Map<string, Group>();
  #overflow: Error | undefined;

  constructor(
    private readonly parts: LinkAndPeers,
    readonly kept: KeptEvents,
  ) {}

  add(name: string, member: Peer): void {
    const group = this.groups.get(name) ?? { members: new Map(), due: new Set(), skipped: new Set() };
    group.members.set(member.address, member);
    group.due.add(member.address);
    this.groups.set(name, { ...group, isAbsent: true } as Group);
  }

  /** Those that would get an event on these keys. */
  on(keys: Keys): string[] | undefined {
    if (this.groups.size === 0) return undefined;
    const names = [...this.groups].flatMap(([name, { isAbsent, members }]) =>
      isAbsent && [...members.values()].some(({ filter }) => filter.hasAny(keys)) ? name : [],
    );
    return names.length > 0 ? names : undefined;
  }

  /** Gives an error if there is no room, since a group cannot find a gap. One serves a whole absence. */
  keep(sent: OutgoingEvent, groups: readonly string[]): Error | undefined {
    if (this.kept.add(sent)) {
      for (const name of groups) this.groups.get(name)?.skipped.add(sent);
      return undefined;
    }
    const names = groups.map((group) => `"${group}"`).join(' and ');
    const subject = groups.length > 1 ? `The groups ${names} are` : `The group ${names} is`;
    if (this.#overflow?.message.startsWith(subject)) return this.#overflow;
    const message = `${subject} not back from an outage, and will miss what is sent past the ${this.kept.size} messages kept by the bridge ${this.parts.link.label}. Await room(), or raise maxBacklog or maxBufferedBytes.`;
    return (this.#overflow = new OutboxFullError(message));
  }

  withdraw(sent: OutgoingEvent): void {
    this.kept.delete(sent);
    for (const { skipped } of this.groups.values()) skipped.delete(sent);
  }

  /** A link has greeted, closed or been lost. A member that is leaving does not count: its successor may be on its way. */
  hearFrom(address: string, onBack: (group: string, skipped: readonly OutgoingEvent[]) => void): void {
    for (const [name, group] of this.groups) {
      const wasAbsent = group.isAbsent;
      group.due.delete(address);
      group.isAbsent = this.parts.peers.membersOf(name).every(({ draining }) => draining);
      if (!group.isAbsent && group.due.size === 0) this.groups.delete(name);
      if (!group.isAbsent && wasAbsent) onBack(name, this.#release(group));
    }
  }

  /** No member is back in time, so the groups never get what was kept for them. */
  giveUp(): void {
    for (const [name, group] of this.groups) {
      const count = this.#release(group).filter(({ isBroadcast }) => isBroadcast).length;
      const why = `no member of the group "${name}" was there to take them within peerTimeout of an outage`;
      if (count > 0) this.parts.link.port.report(lost(this.parts.link.label, count, why));
    }
    this.groups.clear();
  }

  #release({ skipped }: Group): OutgoingEvent[] {
    const [events, others] = [[...skipped], [...this.groups.values()]];
    skipped.clear();
    for (const sent of events) if (!others.some((other) => other.skipped.has(sent))) this.kept.delete(sent);
    this.#overflow = undefined;
    return events;
  }
}
