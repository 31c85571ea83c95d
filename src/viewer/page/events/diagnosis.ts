import { mention, UNFINISHED, verdictText } from '../../../inspect/mention.js';
import type { ListenerRecord, LogEntry, Passage, Reception } from '../../../inspect/protocol.js';
import type { Audience } from '../audience.js';
import { countText } from '../wording.js';

const REMARKS = new Map([
  ['mismatch', 'failed a type check'],
  ['dropped', 'a backlog was full'],
]);

/** Why a broadcast reached nobody, from what became of it with a listener. The first that applies is given. */
const REASONS = new Map([
  ['dropped', 'a backlog was full'],
  ['filtered', 'filtered out'],
  ['no onError', 'no listener has onError'],
  ['disposed first', 'its listener was disposed first'],
  ['added too late', 'its listener was added too late'],
]);

const UNANSWERED = new Map([
  ...UNFINISHED,
  ['ran', 'finished without calling respond'],
  ['failed', 'failed'],
]);

export const isBroadcast = ({ type }: LogEntry): boolean => /^(data|error|done)$/.test(type);

export const outcomeText = ({ outcome, isMismatched }: Reception): string =>
  (isMismatched ? 'mismatched, ' : '') + (outcome === 'waiting' ? 'waiting to run' : outcome);

export function passageText(passage: Passage): string {
  const { action, by, key, policy } = passage;
  if (action === 'resent') return `sent again by ${policy ?? `the chart in ${by}`}`;
  if (policy !== undefined) return verdictText(passage);
  if (action === 'closed') return `given up by the chart in ${by}`;
  return key === undefined ? `${action} over ${by}` : `${action} by the chart in ${by}`;
}

/** `gap` is how long after the broadcast it was added or, if negative, how long before it was removed. */
type Absentee = Reception & { group: number; gap?: number };

/** Those of these listeners that a broadcast was not offered to, beginning with the one that missed it most narrowly. */
export function absenteesOf(entry: LogEntry, listeners: readonly ListenerRecord[]): Absentee[] {
  const { event = 0, at, turnAt = Infinity, receptions, unlisted, type, passages = [] } = entry;
  if (!receptions || type === 'done') return [];
  const offered = new Set(receptions.map(({ listener }) => listener));
  const isStopped = passages.some(({ key, action }) => key !== undefined && action !== 'delivered');
  // With `serial`, a listener hears nothing until those before it have finished.
  const isInLine = !isStopped && receptions.some(({ outcome }) => /^(running|paused|waiting)$/.test(outcome));
  const missed = turnAt === Infinity ? 'queued' : isInLine ? 'waiting' : 'not delivered';
  return listeners
    .flatMap(({ id, name, group, since, addedAt, removedAt = Infinity }): Absentee | [] => {
      if (offered.has(id)) return [];
      const who = { listener: id, name, group };
      if (since > event) return { ...who, outcome: 'added too late', gap: addedAt - at };
      if (removedAt < turnAt) return { ...who, outcome: 'disposed first', gap: Math.min(0, removedAt - at) };
      return unlisted ? [] : { ...who, outcome: missed };
    })
    .sort((first, second) => Math.abs(first.gap ?? 0) - Math.abs(second.gap ?? 0));
}

function whyUnheard(entry: LogEntry, audience: Audience, near: string | undefined): string | undefined {
  const { reason, receptions = [], keys } = entry;
  const active = receptions.filter(({ isPassive }) => !isPassive);
  const known = [...REASONS].find(([outcome]) => active.some((each) => each.outcome === outcome));
  if (known) return known[1];
  // Of those who were not there, the one that missed it most narrowly is the likely one. One on the null key is not.
  const named = (keys ?? []).flatMap((key) => audience.on(key));
  const [closest] = absenteesOf(
    entry,
    named.length > 0 || near ? named : audience.of(keys ?? []).filter(({ pattern }) => pattern),
  ).filter(({ gap }) => gap !== undefined);
  if (closest) return REASONS.get(closest.outcome);
  if (near) return `did you mean ${near}?`;
  return receptions.length > active.length && reason === 'filtered or dropped'
    ? 'its listeners are passive'
    : reason;
}

function reachText(entry: LogEntry): string[] {
  const { type, reached = 0, reason, unlisted, receptions = [], passages = [] } = entry;
  const tally = new Map<string, number>();
  for (const { outcome, isMismatched } of receptions) {
    const word = isMismatched && /^(ran|taken)$/.test(outcome) ? 'mismatched' : outcome;
    tally.set(word, (tally.get(word) ?? 0) + 1);
  }
  const count = (outcomes: RegExp): number =>
    receptions.filter(({ outcome, isPassive }) => outcomes.test(outcome) && !isPassive).length;
  const links = new Set(passages.flatMap(({ action, by }) => (action === 'sent' ? by : [])));
  // `reached` is of its first turn and counts backlogs, so the receptions say more where they are complete.
  const isComplete = entry.receptions && !unlisted && type !== 'done';
  const here = isComplete
    ? count(/^(ran|running|failed|taken)$/)
    : reached - links.size - count(/^(paused|waiting)$/);
  const aside = reason && reached > 0 && passages.length === 0 ? ` on the null key: ${reason}` : '';
  const others = [...tally].filter(([outcome]) => outcome !== 'ran' && outcome !== 'taken');
  return [
    ...(here > 0 ? [`reached ${countText(here)}${aside}`] : []),
    ...others.map(([outcome, count]) => `${count} ${outcome}`),
  ];
}

/** All that the last link did with it, as one passage. */
function crossingOf(passages: Passage[]): Passage | undefined {
  const crossings = passages.filter(({ action, key }) => key === undefined && action !== 'resent');
  const last = crossings.at(-1);
  const actions = new Set(crossings.flatMap(({ action, by }) => (by === last?.by ? action : [])));
  return last && { ...last, action: [...actions].join(' and ') };
}

/** What the listeners did with a request that they have not answered. */
export function whatListenersDid({ receptions = [], passages = [] }: LogEntry): string {
  const said = receptions
    .filter(({ isPassive }) => !isPassive)
    .map(
      (each) =>
        `${mention(each)} ${UNANSWERED.get(each.outcome) ?? `has the outcome "${outcomeText(each)}"`}`,
    );
  const verdict = passages.findLast(({ key }) => key !== undefined);
  return said.join(', ') || (verdict ? `it was ${passageText(verdict)}` : 'no listener has had it');
}

/** One line on what became of an event. `near` is a key that its own may be a misspelling of. */
export function diagnose(entry: LogEntry, audience: Audience, near?: string): string {
  const { type, reason, listener, repeats, stored, issues: [issue] = [] } = entry;
  if (issue) return `${reason}: ${issue.path && `${issue.path}: `}${issue.message}`;
  if (!isBroadcast(entry)) {
    const who = listener && `${type === 'response' ? 'from' : 'in'} ${listener}`;
    return [REMARKS.get(type) ?? reason, who].filter(Boolean).join(' ');
  }
  const delivery = deliveryText(entry, audience, near);
  if (stored) return [`stored in ${stored.stream}`, ...(entry.reached ? [delivery] : [])].join(' · ');
  return repeats === undefined ? delivery : `sent twice: the same as #${repeats} · ${delivery}`;
}

function deliveryText(entry: LogEntry, audience: Audience, near: string | undefined): string {
  const { type, reached, passages = [] } = entry;
  const verdict = passages.findLast(({ key, action }) => key !== undefined && action !== 'delivered');
  const wasHeld =
    verdict?.action === 'held' && passages.findLast(({ key }) => key === verdict.key) !== verdict;
  const told = [
    verdict,
    passages.findLast(({ action }) => action === 'resent'),
    crossingOf(passages),
  ].flatMap((passage) =>
    passage ? (passage === verdict && wasHeld ? 'was ' : '') + passageText(passage) : [],
  );
  // A policy stands before every listener, so what it keeps back has no more to tell.
  if (verdict?.policy !== undefined && !wasHeld) return told.join(' · ');
  if (reached === undefined)
    return type !== 'done' && entry.receptions ? ['queued', ...told].join(' · ') : '';
  const said = [...reachText(entry), ...told];
  const isHeld = verdict?.action === 'held' && !wasHeld;
  if (reached === 0 && entry.isProblem && !isHeld && !said[0]?.startsWith('reached')) {
    const why = verdict && !wasHeld ? told.shift() : whyUnheard(entry, audience, near);
    // An error event is a problem even if something takes it.
    if (why || entry.type !== 'error')
      return [why ? `reached nobody: ${why}` : 'reached nobody', ...told].join(' · ');
  }
  return (
    said.join(' · ') || (type === 'data' && reached === 0 ? 'retained' : `reached ${countText(reached)}`)
  );
}
