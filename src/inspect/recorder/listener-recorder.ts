import type { MemberView } from '../../bus/api/notes.js';
import type { Port, WaitView } from '../../bus/port.js';
import { originsOf } from '../../hooks/origin.js';
import { clipKeys, workerName, type WorkerView } from '../labels.js';
import { ANONYMOUS, mentionUnmapped } from '../mention.js';
import { clip } from '../preview.js';
import type { Batch, ListenerGroup, ListenerRecord } from '../protocol.js';
import { callSite, hookSite } from './call-site.js';
import { MOST_ENDED_UNSENT, MOST_RECORDS_A_BATCH, takeFirst } from './bounds.js';
import type { Log } from './log.js';
import { stamp } from './stamp.js';

const MOST_GROUPS = 2000;
const LONGEST_NAME = 120;
/** A group is growing once its count has reached a new height on this many occasions. */
const RISES_OF_A_LEAK = 5;

interface Group {
  readonly record: ListenerGroup;
  peak: number;
  rises: number;
  /** Whether it has risen in the code that is running. A loop that adds many is one occasion. */
  isRising: boolean;
}

/** A listener, stream or wait, as the viewer names it. It does not lead to the user's callbacks. */
export interface Identity {
  readonly id: number;
  readonly name: string;
  readonly site: string | undefined;
  /** What a sentence calls it. */
  readonly mention: string;
  readonly isPassive: true | undefined;
  /** Waits have neither of these, since they are recorded as actors. */
  readonly group?: Group;
  readonly record?: ListenerRecord;
  isSent?: boolean;
}

function nameOf(member: MemberView): string {
  if (member.kind === 'wait') return `${(member as WaitView).call.method}()`;
  return clip(member.name || (member.kind === 'stream' ? 'stream()' : ANONYMOUS), LONGEST_NAME);
}

/** Follows a bus's listeners and streams, one by one and grouped by the line that added them. */
export class ListenerRecorder {
  readonly #identities = new WeakMap<MemberView, Identity>();
  readonly #groups = new Map<string, Group>();
  readonly #changedGroups = new Set<Group>();
  readonly #living = new Set<Identity>();
  readonly #added = new Set<Identity>();
  readonly #removed = new Set<Identity>();
  readonly #workers = new Map<string, Identity>();
  readonly #port: Port;
  readonly #log: Log;
  #sitesLeft = MOST_RECORDS_A_BATCH;
  #nextId = 1;

  constructor(port: Port, log: Log) {
    this.#port = port;
    this.#log = log;
    for (const member of port.receiversOf(null)) if (member.kind !== 'other') this.identify(member);
  }

  get hasNews(): boolean {
    return this.#added.size + this.#removed.size + this.#changedGroups.size > 0;
  }

  get isFull(): boolean {
    return this.#sitesLeft <= 0 || this.#removed.size >= MOST_ENDED_UNSENT;
  }

  /** Called inside the user's `listen`, `stream` or wait. */
  join(member: MemberView): void {
    if (member.kind === 'other' || this.#identities.has(member)) return;
    const { lent } = originsOf(this.#port);
    if (this.#sitesLeft-- <= 0) this.#meet(member, undefined);
    else this.#meet(member, lent === undefined ? callSite() : hookSite(lent));
  }

  leave(member: MemberView): void {
    const identity = this.#identities.get(member);
    if (!identity?.record || !identity.group || !this.#living.delete(identity)) return;
    identity.record.removedAt = stamp();
    this.#count(identity.group, -1);
    this.#added.delete(identity);
    // A viewer that has seen a listener must hear of its end.
    if (identity.isSent || this.#removed.size < MOST_ENDED_UNSENT) this.#removed.add(identity);
  }

  identify(member: MemberView): Identity {
    return this.#identities.get(member) ?? this.#meet(member, undefined);
  }

  /** The workers of one group on one key count as one listener. */
  workerOf(worker: WorkerView, site?: string): Identity {
    const label = JSON.stringify([worker.stream, worker.key, worker.group]);
    const known = this.#workers.get(label);
    if (known) return known;
    const name = workerName(worker);
    const group = this.#groupOf(name, site, label);
    const identity = { id: this.#nextId++, name, mention: name, site, isPassive: undefined, group };
    if (this.#groups.has(label)) {
      group.record.worker = { key: clip(worker.key), failures: 0, deadLetters: 0 };
      this.#workers.set(label, identity);
    }
    return identity;
  }

  /** A worker has started, or with -1 ended. */
  countWorker(worker: WorkerView, change: 1 | -1): void {
    const group = this.workerOf(worker, change > 0 ? callSite() : undefined).group as Group;
    group.record.count += change;
    this.#changedGroups.add(group);
  }

  countTrouble({ group }: Identity, trouble: 'failures' | 'deadLetters'): void {
    const worker = group?.record.worker;
    if (!worker) return;
    group.record.worker = { ...worker, [trouble]: worker[trouble] + 1 };
    this.#changedGroups.add(group);
  }

  countStart({ group }: Identity): void {
    if (!group) return;
    group.record.running++;
    this.#changedGroups.add(group);
  }

  countEnd({ group }: Identity, took: number): void {
    if (!group) return;
    const { record } = group;
    record.running--;
    record.calls++;
    record.totalTime += took;
    record.longestTime = Math.max(record.longestTime, took);
    this.#changedGroups.add(group);
  }

  /** Makes everything that is alive news again, for a viewer that has lost it. */
  rewind(): void {
    for (const identity of this.#living) this.#added.add(identity);
    for (const group of this.#groups.values()) this.#changedGroups.add(group);
  }

  take(): Pick<Batch, 'listeners' | 'groups'> {
    this.#sitesLeft = MOST_RECORDS_A_BATCH;
    const changed = [this.#removed, this.#added].flatMap((set) => takeFirst(set, MOST_RECORDS_A_BATCH));
    for (const identity of changed) identity.isSent = true;
    return {
      listeners: changed.map(({ record }) => ({ ...(record as ListenerRecord) })),
      groups: takeFirst(this.#changedGroups, Infinity).map(({ record }) => ({ ...record })),
    };
  }

  #meet(member: MemberView, site: string | undefined): Identity {
    const [id, name] = [this.#nextId++, nameOf(member)];
    let identity: Identity = {
      id,
      name,
      site,
      mention: mentionUnmapped({ name, site }),
      isPassive: member.isPassive || undefined,
    };
    if (member.kind !== 'wait') {
      const group = this.#groupOf(name, site);
      const { keys, since, pattern } = member;
      const address = {
        keys: clipKeys(keys),
        pattern: pattern && clip(pattern.text),
        separator: pattern && clip(pattern.separator),
      };
      const record = { id, group: group.record.id, name, ...address, since, addedAt: stamp() };
      identity = { ...identity, group, record };
      this.#living.add(identity);
      this.#added.add(identity);
      const wasGrowing = group.record.isGrowing;
      this.#count(group, 1);
      if (group.record.isGrowing && !wasGrowing) this.#logLeak(identity, record, group.record.count);
    }
    this.#identities.set(member, identity);
    return identity;
  }

  #logLeak({ mention: listener, site }: Identity, { keys, pattern }: ListenerRecord, count: number): void {
    if (!this.#log.claimRoom(true)) return;
    const text = `One line has added ${count} listeners, and their number keeps growing.`;
    const entry = this.#log.push('leak', pattern === undefined ? keys : [pattern], text, true);
    Object.assign(entry, { listener, site, reason: 'a likely leak' });
  }

  #groupOf(name: string, site: string | undefined, label = site ?? `named ${name}`): Group {
    let group = this.#groups.get(label);
    if (group) return group;
    if (this.#groups.size >= MOST_GROUPS && label !== 'named (others)')
      return this.#groupOf('(others)', undefined);
    const times = { calls: 0, running: 0, totalTime: 0, longestTime: 0 };
    const record = { id: this.#groups.size, name, site, count: 0, isGrowing: false, ...times };
    this.#groups.set(label, (group = { record, peak: 0, rises: 0, isRising: false }));
    return group;
  }

  #count(group: Group, change: number): void {
    const count = (group.record.count += change);
    if (count <= group.peak / 2) [group.peak, group.rises] = [count, 0];
    else if (count > group.peak) {
      group.peak = count;
      if (!group.isRising) {
        group.rises++;
        group.isRising = true;
        void Promise.resolve().then(() => (group.isRising = false));
      }
    }
    group.record.isGrowing = group.rises >= RISES_OF_A_LEAK;
    this.#changedGroups.add(group);
  }
}
