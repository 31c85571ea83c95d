import type { History } from '../../../inspect/history.js';
import { mention, UNFINISHED } from '../../../inspect/mention.js';
import { NO_ANSWER, type LogEntry } from '../../../inspect/protocol.js';
import { isBroadcast, whatListenersDid } from './diagnosis.js';

/** A listener may respond after it has returned, so a pending request is given this many milliseconds. */
const PATIENCE = 1000;

/** An event as it leaves or reaches one bus, over the link or through the stream `via`. */
export interface End {
  history: History;
  entry: LogEntry;
  via: string;
}

export interface Hop {
  from: End;
  to: End;
  isLink: boolean;
}

function append<Key, Item>(lists: Map<Key, Item[]>, key: Key, item: Item): void {
  if (!lists.get(key)?.push(item)) lists.set(key, [item]);
}

function hopsAmong(histories: readonly History[]): Hop[] {
  const departures = new Map<string, End[]>();
  const arrivals: [name: string, end: End][] = [];
  for (const history of histories) {
    // A recording of a bus that is still attached would otherwise show each event twice.
    const nameOf = (crossing: string): string => `${history.isRecording} ${crossing}`;
    for (const entry of history.entries) {
      const { stored, type, passages = [] } = entry;
      if (stored) {
        const [name, end] = [nameOf(`${stored.stream} ${stored.id}`), { history, entry, via: stored.stream }];
        if (type === 'attempt') arrivals.push([name, end]);
        else if (isBroadcast(entry)) append(departures, name, end);
      }
      for (const { action, by, crossing } of passages) {
        if (crossing === undefined) continue;
        if (action === 'sent') append(departures, nameOf(crossing), { history, entry, via: by });
        if (action === 'received') arrivals.push([nameOf(crossing), { history, entry, via: by }]);
      }
    }
  }
  return arrivals.flatMap(([name, to]) => {
    // A bus that relays an event sends it under the same name, so the last to send it earlier is its source.
    const [first, ...later] = (departures.get(name) ?? [])
      .filter(({ entry }) => entry !== to.entry)
      .sort((one, other) => one.entry.at - other.entry.at);
    const from = later.findLast(({ entry }) => entry.at <= to.entry.at) ?? first;
    return from ? { from, to, isLink: to.entry.type !== 'attempt' } : [];
  });
}

/** What went wrong with an event on the bus that it crossed to, which its sender may never be told. */
function troubleAt({ history: { latest }, entry }: End): string[] {
  const failed = (entry.receptions ?? []).filter(({ outcome }) => outcome === 'failed').map(mention);
  if (failed.length > 0) return [`on ${latest.name}, ${failed.join(', ')} failed`];
  return entry.isProblem && entry.reached === 0 ? [`on ${latest.name}, it reached nobody`] : [];
}

/** Matches the events that left one bus with those that reached another, over a link or through a durable key. */
export class Crossings {
  readonly hops: readonly Hop[];
  /** The requests from another bus that nobody here has answered, each with a sentence that says so. */
  readonly unanswered = new Map<LogEntry, string>();
  readonly #sources = new Map<LogEntry, End>();
  readonly #arrivals = new Map<LogEntry, End[]>();
  readonly #sent = new Map<History, Map<number | undefined, LogEntry>>();

  constructor(histories: readonly History[]) {
    this.hops = hopsAmong(histories);
    for (const { from, to } of this.hops) {
      this.#sources.set(to.entry, from);
      append(this.#arrivals, from.entry, to);
      this.#sent.set(
        from.history,
        (this.#sent.get(from.history) ?? new Map()).set(from.entry.event, from.entry),
      );
    }
    for (const history of this.#sent.keys()) this.#findUnanswered(history);
  }

  sourceOf(entry: LogEntry): End | undefined {
    return this.#sources.get(entry);
  }

  arrivalsOf(entry: LogEntry): readonly End[] {
    return this.#arrivals.get(entry) ?? [];
  }

  /** Adds what the far listeners did, if a wait on this broadcast is held up by a link. */
  explain(history: History, event: number | undefined, holdUp: string): string {
    if (!holdUp.startsWith(NO_ANSWER)) return holdUp;
    const far = this.#lastArrivals(history, event).map(
      ({ history: { latest }, entry }) => `on ${latest.name}, ${whatListenersDid(entry)}`,
    );
    return far.length > 0 ? far.join('; ') : holdUp;
  }

  /** An entry's diagnosis, with what other buses know of it. */
  complete(history: History, entry: LogEntry, diagnosis: string): string {
    if (entry.type === 'wait') return this.explain(history, entry.event, diagnosis);
    const far = isBroadcast(entry) ? this.#lastArrivals(history, entry.event).flatMap(troubleAt) : [];
    return [this.unanswered.get(entry), ...far, diagnosis].filter(Boolean).join(' · ');
  }

  /** Where a broadcast ended up, past the buses that only relayed it. */
  #lastArrivals(history: History, event: number | undefined): End[] {
    const sent = this.#sent.get(history)?.get(event);
    const ends = new Set(sent && this.arrivalsOf(sent));
    for (const { entry } of ends) for (const further of this.arrivalsOf(entry)) ends.add(further);
    return [...ends].filter(({ entry }) => entry.receptions?.length || this.arrivalsOf(entry).length === 0);
  }

  #findUnanswered(history: History): void {
    const { name, at: now } = history.latest;
    for (const { wait, isEnded, startedAt } of history.actors.values()) {
      if (isEnded || !wait?.holdUp?.startsWith(NO_ANSWER) || now - startedAt < PATIENCE) continue;
      for (const { entry } of this.#lastArrivals(history, wait.event))
        if (entry.receptions?.every(({ outcome }) => !UNFINISHED.has(outcome)))
          this.unanswered.set(entry, `not answered, and ${name} is still waiting`);
    }
    for (const { type, event, text, reason } of history.entries) {
      if (type !== 'wait' || !reason?.startsWith(NO_ANSWER) || !text.includes('timedOut')) continue;
      for (const { entry } of this.#lastArrivals(history, event))
        this.unanswered.set(entry, `not answered before the request on ${name} timed out`);
    }
  }
}

/** Besides what the bus itself calls a problem, a repeat is one, and a request that only its sender knows to be unanswered. */
export const isProblem = (entry: LogEntry, crossings: Crossings): boolean =>
  entry.isProblem || entry.repeats !== undefined || crossings.unanswered.has(entry);
