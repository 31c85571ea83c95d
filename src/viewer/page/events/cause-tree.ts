import type { History } from '../../../inspect/history.js';
import type { LogEntry } from '../../../inspect/protocol.js';
import type { Crossings } from './crossings.js';
import { isBroadcast } from './diagnosis.js';

const MOST_CAUSES = 12;
const MOST_EFFECTS = 40;

/** A broadcast or a worker's attempt, with its bus if that is known. */
interface Place {
  entry: LogEntry;
  history?: History | undefined;
}

/** A place in the tree, or a remark that stands for those that are left out. */
export interface Branch extends Partial<Place> {
  depth: number;
  remark?: string;
}

/** One bus's causes, in both directions. */
class Lineage {
  readonly #byName = new Map<string | undefined, LogEntry>();
  readonly #effects = new Map<string | undefined, LogEntry[]>();

  constructor(entries: readonly LogEntry[]) {
    for (const entry of entries) {
      const [name, cause] = [nameOf(entry), causeNameOf(entry)];
      if (name === undefined) continue;
      this.#byName.set(name, entry);
      if (cause !== undefined && !this.#effects.get(cause)?.push(entry)) this.#effects.set(cause, [entry]);
    }
  }

  causeOf(entry: LogEntry): LogEntry | undefined {
    return this.#byName.get(causeNameOf(entry));
  }

  effectsOf(entry: LogEntry): readonly LogEntry[] {
    return this.#effects.get(nameOf(entry)) ?? [];
  }
}

function nameOf(entry: LogEntry): string | undefined {
  if (entry.type === 'attempt') return `attempt ${entry.serial}`;
  return isBroadcast(entry) && entry.event !== undefined ? `#${entry.event}` : undefined;
}

/** A cause comes before its effect. Going by that keeps a damaged recording from making a loop. */
function causeNameOf({ cause, causeEntry, event = 0 }: LogEntry): string | undefined {
  if (causeEntry !== undefined) return `attempt ${causeEntry}`;
  return cause !== undefined && cause < event ? `#${cause}` : undefined;
}

/** The chain of causes that led to an entry, then the entry, then all that it caused. With `crossings`, on every bus. */
export function causeTree(selected: LogEntry, entries: readonly LogEntry[], crossings?: Crossings): Branch[] {
  const lineages = new Map<readonly LogEntry[], Lineage>();
  const lineageOf = ({ history }: Place): Lineage => {
    const list = history?.entries ?? entries;
    if (!lineages.has(list)) lineages.set(list, new Lineage(list));
    return lineages.get(list) as Lineage;
  };
  const causeOf = (place: Place): Place | undefined => {
    const entry = lineageOf(place).causeOf(place.entry);
    return crossings?.sourceOf(place.entry) ?? (entry && { entry, history: place.history });
  };

  const chain: Omit<Branch, 'depth'>[] = [];
  for (let place: Place | undefined = { entry: selected }; place;) {
    const cause: Place | undefined = causeOf(place);
    const name = place.entry.causeEntry === undefined ? causeNameOf(place.entry) : "A worker's attempt";
    const isTooFar = chain.length === MOST_CAUSES;
    if (cause && isTooFar) chain.unshift({ remark: `${name ?? 'Its source'} and its causes` });
    else if (cause) chain.unshift({ entry: cause.entry, history: cause.history });
    else if (name) chain.unshift({ remark: `${name}, which was not kept` });
    place = isTooFar ? undefined : cause;
  }
  const branches: Branch[] = chain.map((link, depth) => ({ ...link, depth }));

  const waiting: (Place & { depth: number })[] = [{ entry: selected, depth: chain.length }];
  for (let next = waiting.pop(); next; next = waiting.pop()) {
    const { entry, history, depth } = next;
    if (branches.length > chain.length + MOST_EFFECTS) return [...branches, { depth, remark: 'and more' }];
    branches.push(next);
    const here = lineageOf(next)
      .effectsOf(entry)
      .filter((effect) => !crossings?.sourceOf(effect))
      .map((effect) => ({ entry: effect, history }));
    for (const effect of [...here, ...(crossings?.arrivalsOf(entry) ?? [])].reverse())
      waiting.push({ entry: effect.entry, history: effect.history, depth: depth + 1 });
  }
  return branches;
}
