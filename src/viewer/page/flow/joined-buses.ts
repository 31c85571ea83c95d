import type { History } from '../../../inspect/history.js';
import type { Crossings } from '../events/crossings.js';

/** The links that have carried an event between them. It is remembered after that event has left the log. */
const networks = new WeakMap<History, Map<string, Set<string>>>();

export const linkName = ({ latest }: History, link: string): string => `${latest.bus} ${link}`;

function remember(history: History, link: string, other: string): void {
  const links = networks.get(history) ?? new Map<string, Set<string>>();
  networks.set(history, links.set(link, (links.get(link) ?? new Set<string>()).add(other)));
}

export function rememberLinks({ hops }: Crossings): void {
  for (const { from, to, isLink } of hops) {
    if (!isLink) continue;
    remember(from.history, from.via, linkName(to.history, to.via));
    remember(to.history, to.via, linkName(from.history, from.via));
  }
}

/** For each link of these buses, one name that it shares with all the links that it has talked to. */
export function networksOf(histories: readonly History[]): Map<string, string> {
  const peers = new Map(
    histories.flatMap((history) =>
      Array.from(networks.get(history) ?? [], ([link, others]) => [linkName(history, link), others] as const),
    ),
  );
  const names = new Map<string, string>();
  for (const first of peers.keys()) {
    if (names.has(first)) continue;
    const reached = new Set([first]);
    for (const link of reached) {
      names.set(link, first);
      for (const other of peers.get(link) ?? []) reached.add(other);
    }
  }
  return names;
}

function beganAt({ actors, entries, latest }: History): number {
  return Math.min(latest.at, entries[0]?.at ?? Infinity, actors.values().next().value?.startedAt ?? Infinity);
}

/** The shown bus, those that run beside it, and those that share a link or a stream with one of them. */
export function joinedBuses(shown: History, histories: readonly History[], now: number): History[] {
  // A page that was reloaded, or a program that was run again, is drawn once.
  const isOutdated = (old: History): boolean =>
    !old.isLive(now) &&
    histories.some(
      (other) => other.latest.name === old.latest.name && other !== old && beganAt(other) > old.latest.at,
    );
  const candidates = histories.filter(
    (history) => history === shown || (history.isRecording === shown.isRecording && !isOutdated(history)),
  );
  const links = networksOf(candidates);
  const ties = new Map(
    candidates.map((history) => {
      const own = new Set<string | undefined>(history.isLive(now) ? ['live'] : []);
      for (const link of networks.get(history)?.keys() ?? []) own.add(links.get(linkName(history, link)));
      for (const { stream } of history.routes.values()) if (stream !== undefined) own.add(`stream ${stream}`);
      return [history, own];
    }),
  );
  const joined = new Set([shown]);
  for (const history of joined)
    for (const [other, theirs] of ties)
      if ([...theirs].some((tie) => ties.get(history)?.has(tie))) joined.add(other);
  return candidates.filter((history) => joined.has(history));
}
