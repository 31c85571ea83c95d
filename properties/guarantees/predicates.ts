import { everyoneHears, inOrder, noWorkForNobody } from './hearing.js';
import { all, overlap, type Send, type Trace } from './trace.js';

/** Yields a sentence for each way in which a trace breaks a guarantee. */
type Predicate = (trace: Trace) => Iterable<string>;

const sum = (amounts: number[]): number => amounts.reduce((total, amount) => total + amount, 0);

/** The place of the first entry after which nothing more is owed for a broadcast, on one bus or on any. */
function accountedAt(trace: Trace, sent: Send & { at: number }, bus: string | undefined): number {
  const at = trace.findIndex((entry, place) => {
    if (entry.type === 'settle') return entry.wait === sent.send && entry.outcome === 'refused';
    if (!('bus' in entry) || entry.bus !== (bus ?? entry.bus)) return false;
    if (entry.type === 'take') return entry.send === sent.send && entry.as !== 'watcher';
    if (entry.type === 'unheard' || entry.type === 'destroyed') return entry.send === sent.send;
    if (entry.type !== 'hidden' || !overlap(entry.keys, sent.keys)) return false;
    // One that comes later can still take a broadcast that has been held.
    return !trace.slice(place, sent.at).some((end) => end.type === 'gone' && end.receiver === entry.receiver);
  });
  return at < 0 ? Infinity : at;
}

/** Each accepted broadcast is taken by a receiver, is still held, is reported as unheard, or is counted as dropped or lost. */
function* accountedFor(trace: Trace): Iterable<string> {
  const debts = all(trace, 'send')
    .filter(({ isRequest }) => !isRequest)
    .flatMap((sent) =>
      (sent.to ?? [undefined]).map((bus) => ({ sent, paid: accountedAt(trace, sent, bus) })),
    );
  const losses = all(trace, 'lost');
  for (const { at, buses, heldElsewhere } of all(trace, 'rest')) {
    const owed = debts.filter(({ sent, paid }) => sent.at < at && at < paid).map(({ sent }) => sent.send);
    const counted =
      heldElsewhere +
      sum(Object.values(buses).map(({ held, dropped }) => held + dropped)) +
      sum(losses.filter((loss) => loss.at < at).map(({ count }) => count));
    if (owed.length > counted)
      yield `Nobody took or reported ${owed.join(', ')}, and ${counted} are held or counted as dropped or lost`;
  }
}

/** No receiver gets one send of a broadcast twice. */
function* neverTwice(trace: Trace): Iterable<string> {
  const attempts = new Map(all(trace, 'send').map(({ send, attempts }) => [send, attempts]));
  const counts = new Map<string, number>();
  for (const { receiver, send } of all(trace, 'take')) {
    const count = (counts.get(`${receiver} ${send}`) ?? 0) + 1;
    counts.set(`${receiver} ${send}`, count);
    if (count > (attempts.get(send) ?? 1)) yield `${receiver} gets ${send} ${count} times`;
  }
}

/** No callback runs in the async context of an unrelated sender. */
function* sendersStayApart(trace: Trace): Iterable<string> {
  const sends = new Map(all(trace, 'send').map(({ send, keys }) => [send, keys]));
  const senders = new Map([...sends, ...all(trace, 'done').map(({ done, keys }) => [done, keys] as const)]);
  for (const { receiver, send, context } of all(trace, 'take')) {
    if (sends.has(send) && context !== undefined && context !== send && senders.has(context))
      yield `${receiver} gets ${send} in the context of ${context}`;
  }
  // A broadcast on a listener's own key can be what ends that key.
  const joins = new Map(all(trace, 'join').map(({ receiver, keys }) => [receiver, keys]));
  for (const { receiver, context = '' } of all(trace, 'closed')) {
    if (!overlap(senders.get(context) ?? null, joins.get(receiver) ?? null))
      yield `${receiver} is closed in the context of ${context}`;
  }
}

/**
 * "Reached no listener" is said only of a request that nobody handles, then or later. A request that a chart or a
 * link holds is dropped when its caller has gone.
 */
function* errorsTellTheTruth(trace: Trace): Iterable<string> {
  const requests = new Map(all(trace, 'send').flatMap((sent) => (sent.isRequest ? [[sent.send, sent]] : [])));
  const lagging = new Set(all(trace, 'lagging').map(({ receiver }) => receiver));
  const handled = all(trace, 'take').filter(({ as }) => as === 'handler');
  for (const { wait, outcome, at } of all(trace, 'settle')) {
    const request = requests.get(wait);
    if (!request) continue;
    const restAt = trace.findIndex(({ type }, place) => place > at && type === 'rest');
    for (const take of handled.filter(({ send }) => send === wait)) {
      // The error speaks of the last attempt.
      if ((outcome === 'no-listener' || outcome === 'refused') && (take.at > at || request.attempts === 1))
        yield `${wait} is said to have reached no listener, but ${take.receiver} handles it`;
      else if (restAt >= 0 && take.at > restAt && !lagging.has(take.receiver))
        yield `${take.receiver} handles ${wait}, which was held after its caller had gone`;
    }
  }
}

/** A wait settles once, and by its `timeout` if it has one. */
function* waitsEnd(trace: Trace): Iterable<string> {
  const dues = new Map<string, { bus: string; due: number }>();
  for (const entry of trace) {
    if (entry.type === 'wait') dues.set(entry.wait, entry);
    if (entry.type === 'settle' && !dues.delete(entry.wait)) yield `${entry.wait} settles twice`;
    if (entry.type !== 'rest') continue;
    for (const [wait, { bus, due }] of dues) {
      if (bus in entry.buses && due < entry.time) yield `${wait} is still pending after its timeout`;
    }
  }
}

/** From every state, `done()` leads to the key's end. */
function* doneEnds(trace: Trace): Iterable<string> {
  const [joins, settles] = [all(trace, 'join'), all(trace, 'settle')];
  for (const rest of all(trace, 'rest').filter(({ isFinal }) => isFinal)) {
    for (const { done, bus, keys, at } of all(trace.slice(0, rest.at), 'done')) {
      const holdings = rest.buses[bus];
      const since = joins.filter((join) => join.bus === bus && at < join.at && join.at < rest.at);
      for (const { key } of holdings?.keys ?? []) {
        if (overlap(keys, [key]) && !since.some((join) => join.keys?.includes(key)))
          yield `The key "${key}" never ends after done()`;
      }
      if (holdings?.running === 0 && !settles.some((settle) => settle.wait === done && settle.at < rest.at))
        yield `${done} never resolves`;
    }
  }
}

/**
 * A key with no listener and nothing held is evictable or ends by itself. What is held has a bound. After a null-key
 * `done()` nothing lingers.
 */
function* nothingLeaks(trace: Trace): Iterable<string> {
  for (const { buses, isFinal, at } of all(trace, 'rest')) {
    for (const [bus, holdings] of Object.entries(buses)) {
      const { keys, listeners, waits, held, mostHeld, maxIdleKeys, running, timers = 0 } = holdings;
      if (held > mostHeld) yield `${held} events are held, where the limits allow ${mostHeld}`;
      if (!isFinal) continue;
      if (keys.filter(({ isInUse }) => !isInUse).length > maxIdleKeys)
        yield 'A key with no listener and nothing held is never evicted, and does not end by itself';

      const before = trace.slice(0, at);
      const last = before.findLast(
        (entry) =>
          'bus' in entry &&
          entry.bus === bus &&
          (entry.type === 'done' ? entry.keys === null : entry.type === 'join' || entry.type === 'send'),
      );
      if (last?.type !== 'done') continue;
      // A backlog is its reader's to finish, and a `broadcastAndWait` goes on while anybody has work to do.
      const canHold = before.some(({ type }) => type === 'lagging' || type === 'hidden');
      const isUnderWay = running > 0 || (canHold && held > 0);
      const left = { keys: keys.length, listeners, ...(isUnderWay ? {} : { waits, events: held, timers }) };
      for (const [what, count] of Object.entries(left))
        if (count > 0) yield `After a null-key done(), there are still ${what}: ${count}`;
    }
  }
}

/** The guarantees that open `docs/spec.md`. */
export const GUARANTEES = {
  'accounted-for': accountedFor,
  'never-twice': neverTwice,
  'senders-stay-apart': sendersStayApart,
  'errors-tell-the-truth': errorsTellTheTruth,
  'waits-end': waitsEnd,
  'done-ends': doneEnds,
  'nothing-leaks': nothingLeaks,
  'in-order': inOrder,
  'everyone-hears': everyoneHears,
  'no-work-for-nobody': noWorkForNobody,
} satisfies Record<string, Predicate>;

/**
 * The name of a guarantee, which holds on any bus and which no chart may change.
 * @example const name: GuaranteeName = 'done-ends';
 */
export type GuaranteeName = keyof typeof GUARANTEES;

/** For each guarantee that a trace breaks, the first way in which it does. */
export function violations(trace: Trace): Map<GuaranteeName, string> {
  const found = new Map<GuaranteeName, string>();
  for (const [name, predicate] of Object.entries(GUARANTEES)) {
    const [first] = predicate(trace);
    if (first !== undefined) found.set(name as GuaranteeName, first);
  }
  return found;
}

export const describeViolations = (trace: Trace): string[] =>
  [...violations(trace)].map(([name, reason]) => `${name} is broken: ${reason}`);
