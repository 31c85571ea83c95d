import type { LogEntry, Passage, Reception } from '../protocol.js';
import type { Identity } from './listener-recorder.js';
import { stamp } from './stamp.js';

const MOST_RECEPTIONS = 25;
const MOST_PASSAGES = 20;

interface Call {
  readonly reception: Reception;
  startedAt?: number | undefined;
}

/** What has become of one broadcast, with its listeners, its charts and its links. It holds no payload. */
export class Journey {
  /** Its entry, while the log may still change it. */
  entry: LogEntry | undefined;
  turnAt: number | undefined;
  /** Whether its turn is the latest, after which the log may yet give it an entry. */
  isInTurn = false;
  isHeardByPattern = false;
  readonly receptions: Reception[] = [];
  /** How many more there were. */
  unlisted = 0;
  readonly passages: Passage[] = [];
  /** The listeners that are running it, or have it in their backlog, by id. */
  readonly unfinished = new Map<number, Call>();
  /** For each wait on it, what to tell of a change. */
  readonly watchers = new Set<() => void>();

  constructor(readonly id: number) {}

  /** The verdict of a chart that holds it now. */
  get holding(): Passage | undefined {
    const latest = new Map(this.passages.map((passage) => [passage.key, passage]));
    return [...latest.values()].find(({ action }) => action === 'held');
  }

  /** Whether nothing more is to be learnt or told of it. */
  get isOver(): boolean {
    return !this.entry && !this.isInTurn && this.unfinished.size + this.watchers.size === 0;
  }

  /** The listener's call, which lasts until `end`. */
  callOf({ id, name, site, isPassive }: Identity): Call {
    let call = this.unfinished.get(id);
    if (!call)
      this.unfinished.set(
        id,
        (call = { reception: { listener: id, name, site, isPassive, outcome: 'running' } }),
      );
    return call;
  }

  end(identity: Identity, outcome: string): void {
    const { reception } = this.callOf(identity);
    if (reception.outcome !== 'failed') reception.outcome = outcome;
    this.unfinished.delete(identity.id);
    // A check that throws, and an overflow, end a call twice.
    const earlier = this.receptions.find(({ listener }) => listener === identity.id);
    if (earlier && earlier.outcome !== 'failed') Object.assign(earlier, reception);
    if (earlier || this.receptions.push(reception) <= MOST_RECEPTIONS) return;
    // One that simply ran says least.
    this.receptions.splice(
      this.receptions.findLastIndex((each) => each.outcome === 'ran'),
      1,
    );
    this.unlisted++;
  }

  pass(passage: Omit<Passage, 'at'>): void {
    if (this.passages.push({ at: stamp(), ...passage }) > MOST_PASSAGES) this.passages.shift();
  }

  /** A copy of what it adds to its entry. */
  facts(): Pick<LogEntry, 'site' | 'repeats' | 'turnAt' | 'receptions' | 'unlisted' | 'passages'> {
    const open: Reception[] = [];
    for (const { reception } of this.unfinished.values())
      if (open.push({ ...reception }) === MOST_RECEPTIONS) break;
    const receptions = [...this.receptions, ...open].sort(
      (first, second) => first.listener - second.listener,
    );
    return {
      // Its sender is on the other side, and what was on the stack here is the transport.
      ...(this.passages[0]?.action === 'received' && { site: undefined, repeats: undefined }),
      turnAt: this.turnAt,
      receptions,
      unlisted: this.unlisted + this.unfinished.size - open.length || undefined,
      passages: this.passages.length > 0 ? [...this.passages] : undefined,
    };
  }
}
