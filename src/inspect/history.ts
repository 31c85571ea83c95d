import { MOST_STEPS, type ActorRecord, type Batch, type LogEntry, type Outline } from './protocol.js';

const MOST = {
  living: 50_000,
  endedKeys: 1000,
  endedOthers: 200,
  ordinary: 4000,
  problems: 1000,
  outlines: 100,
};
/** A bus sends a heartbeat each second. */
const LONGEST_SILENCE = 5000;

export interface Actor extends ActorRecord {
  listeners: number;
  waits: number;
  backlog: number;
  traffic: number;
}

/** What is remembered of one bus: by each page, and by the server for pages that open later. */
export class History {
  readonly outlines = new Map<number, Outline>();
  readonly actors = new Map<number, Actor>();
  entries: LogEntry[] = [];
  readonly #forgotten = { entries: 0, actors: 0 };
  readonly #ended = { endedKeys: [] as number[], endedOthers: [] as number[] };
  #latest!: Batch;

  constructor(first: Batch, forgotten?: Batch['skipped']) {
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
    if (record.isEnded) this.#ended[record.kind === 'key' ? 'endedKeys' : 'endedOthers'].push(record.id);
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

/** What the server tells a page: a whole history, a batch more of one, or that one is gone. */
export type PageMessage =
  | { type: 'history'; batch: Batch; forgotten?: Batch['skipped'] }
  | { type: 'batch'; batch: Batch }
  | { type: 'forget'; bus: string };
