import {
  MOST_BARE_KEYS,
  MOST_ROUTES,
  MOST_STEPS,
  type ActorRecord,
  type Batch,
  type ListenerGroup,
  type ListenerRecord,
  type LogEntry,
  type Outline,
  type Route,
} from './protocol.js';

const MOST = {
  living: 50_000,
  endedKeys: 1000,
  endedOthers: 200,
  ordinary: 4000,
  problems: 1000,
  outlines: 100,
  removedListeners: 1000,
  groups: 2001,
};
/** A bus sends a heartbeat each second. */
const LONGEST_SILENCE = 5000;

export interface Actor extends ActorRecord {
  listeners: number;
  waits: number;
  backlog: number;
  traffic: number;
}

/** What is remembered of one bus: by each page, by the server for pages that open later, and by `record`. */
export class History {
  readonly outlines = new Map<number, Outline>();
  readonly actors = new Map<number, Actor>();
  readonly listeners = new Map<number, ListenerRecord>();
  readonly groups = new Map<number, ListenerGroup>();
  readonly routes = new Map<number, Route>();
  /** The traffic of each key that has no actor. */
  readonly bareKeys = new Map<string, number>();
  entries: LogEntry[] = [];
  readonly #removedListeners: number[] = [];
  readonly #forgotten = { entries: 0, actors: 0 };
  readonly #ended = { endedKeys: [] as number[], endedOthers: [] as number[] };
  #latest!: Batch;

  constructor(
    first: Batch,
    forgotten?: Batch['skipped'],
    readonly isRecording = false,
  ) {
    Object.assign(this.#forgotten, forgotten);
    this.apply(first);
  }

  /** The last batch, for its name, time and counts. */
  get latest(): Batch {
    return this.#latest;
  }

  /** What the bus did send, but is past the bounds here. */
  get forgotten(): Batch['skipped'] {
    return { ...this.#forgotten };
  }

  isLive(now: number): boolean {
    return !this.#latest.isLast && now - this.#latest.at < LONGEST_SILENCE;
  }

  apply(batch: Batch): void {
    this.#latest = batch;
    for (const outline of batch.outlines) {
      if (this.outlines.size < MOST.outlines) this.outlines.set(outline.id, outline);
    }
    for (const record of batch.actors) this.#update(record);
    for (const [id, listeners, waits, backlog, traffic] of batch.gauges) {
      const actor = this.actors.get(id);
      if (actor) Object.assign(actor, { listeners, waits, backlog, traffic });
    }
    for (const group of ['endedKeys', 'endedOthers'] as const) {
      const ended = this.#ended[group];
      const surplus = ended.splice(0, Math.max(0, ended.length - MOST[group]));
      for (const id of surplus) this.actors.delete(id);
      this.#forgotten.actors += surplus.length;
    }
    if (batch.entries.length > 0) this.#log(batch.entries);
    if (batch.amended?.length) this.#amend(batch.amended);
    this.#updateListeners(batch);
    this.#updateCounts(batch);
  }

  /** One batch that makes a history like this one. */
  toBatch(): Batch {
    const actors = [...this.actors.values()];
    return {
      ...this.#latest,
      outlines: [...this.outlines.values()],
      actors,
      gauges: actors.map(({ id, listeners, waits, backlog, traffic }) => [
        id,
        listeners,
        waits,
        backlog,
        traffic,
      ]),
      entries: this.entries,
      amended: undefined,
      listeners: [...this.listeners.values()],
      groups: [...this.groups.values()],
      routes: this.#latest.routes && [...this.routes.values()],
      bareKeys: this.#latest.bareKeys && Array.from(this.bareKeys, ([key, traffic]) => ({ key, traffic })),
    };
  }

  #update(record: ActorRecord): void {
    const known = this.actors.get(record.id);
    if (known?.isEnded) return;
    const living = this.actors.size - this.#ended.endedKeys.length - this.#ended.endedOthers.length;
    if (!known && !record.isEnded && living >= MOST.living) {
      this.#forgotten.actors++;
      return;
    }
    const steps = [...(known?.steps ?? []), ...record.steps].slice(-MOST_STEPS);
    this.actors.set(record.id, {
      listeners: 0,
      waits: 0,
      backlog: 0,
      traffic: 0,
      ...known,
      ...record,
      steps,
    });
    if (record.isEnded)
      this.#ended[record.kind === 'key' || record.serves ? 'endedKeys' : 'endedOthers'].push(record.id);
  }

  #updateListeners({ listeners = [], groups = [] }: Batch): void {
    const removed = this.#removedListeners;
    for (const group of groups)
      if (this.groups.has(group.id) || this.groups.size < MOST.groups) this.groups.set(group.id, group);
    for (const listener of listeners) {
      if (listener.removedAt !== undefined) removed.push(listener.id);
      else if (this.listeners.size - removed.length >= MOST.living) continue;
      this.listeners.set(listener.id, listener);
    }
    for (const id of removed.splice(0, Math.max(0, removed.length - MOST.removedListeners)))
      this.listeners.delete(id);
  }

  #updateCounts({ routes = [], bareKeys = [] }: Batch): void {
    for (const route of routes)
      if (this.routes.has(route.id) || this.routes.size < MOST_ROUTES) this.routes.set(route.id, route);
    for (const { key, traffic } of bareKeys) {
      this.bareKeys.delete(key);
      if (traffic > 0) this.bareKeys.set(key, traffic);
    }
    for (const oldest of this.bareKeys.keys()) {
      if (this.bareKeys.size <= MOST_BARE_KEYS) break;
      this.bareKeys.delete(oldest);
    }
  }

  /** In place, so that a paused page shows it too. JSON leaves out a field that has been cleared. */
  #amend(amended: LogEntry[]): void {
    const bySerial = new Map(amended.map((entry) => [entry.serial, entry]));
    for (const entry of this.entries) {
      const newer = bySerial.get(entry.serial);
      if (newer) Object.assign(entry, { reason: undefined }, newer);
    }
  }

  /** Problems have a bound of their own. The list is replaced, since a paused page holds the old one. */
  #log(added: LogEntry[]): void {
    const room = { ordinary: MOST.ordinary, problems: MOST.problems };
    const newestFirst = this.entries.concat(added).reverse();
    this.entries = newestFirst
      .filter(({ isProblem }) => room[isProblem ? 'problems' : 'ordinary']-- > 0)
      .reverse();
    this.#forgotten.entries += newestFirst.length - this.entries.length;
  }
}
