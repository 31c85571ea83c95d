// The guarantees about what each receiver gets: in which order, that it misses nothing, and nothing too late.
import { matches } from '../model/addresses.js';
import { all, overlap, type Entry, type Hears, type Placed, type Send, type Trace } from './trace.js';

const sendsOf = (trace: Trace): Map<string, Placed<'send'>> =>
  new Map(all(trace, 'send').map((sent) => [sent.send, sent]));

/** A receiver gets one sender's data on one key in the order made, over any one route. */
export function* inOrder(trace: Trace): Iterable<string> {
  const sends = sendsOf(trace);
  const newest = new Map<string, Placed<'send'>>();
  for (const { receiver, send, bus } of all(trace, 'take')) {
    const sent = sends.get(send);
    if (sent?.keys?.length !== 1 || sent.isError || sent.isSerial || sent.attempts > 1) continue;
    if (sent.enclosesAnother || (sent.bus !== bus && !sent.hasOneRoute)) continue;
    const route = JSON.stringify([receiver, sent.bus, sent.keys]);
    const last = newest.get(route);
    if (last && last.at > sent.at) yield `${receiver} gets ${send} after ${last.send}, which was made later`;
    else newest.set(route, sent);
  }
}

function isAddressed({ keys, pattern, hearsData, hearsErrors }: Hears, sent: Send): boolean {
  if (!(sent.isError ? hearsErrors : hearsData) || keys?.length === 0 || sent.keys?.length === 0)
    return false;
  return pattern ? (sent.keys?.some((key) => matches(pattern, key)) ?? true) : overlap(keys, sent.keys);
}

/** The place from which a listener may miss something: it was removed or paused, or a `done()` is closing it. */
function leavesAt(trace: Trace, { receiver, bus, keys }: Hears): number {
  const joinedAt = trace.findIndex((entry) => entry.type === 'join' && entry.receiver === receiver);
  const closes = (entry: Entry): boolean =>
    entry.type === 'done' && entry.bus === bus && (keys ? overlap(keys, entry.keys) : entry.keys === null);
  const isOwnEnd = (entry: Entry): boolean =>
    (entry.type === 'left' || entry.type === 'closed' || entry.type === 'lagging') &&
    entry.receiver === receiver;
  const at = trace.findIndex((entry, place) => place > joinedAt && (closes(entry) || isOwnEnd(entry)));
  return at < 0 ? Infinity : at;
}

/** The place from which a bus is excused a broadcast that none of its listeners got, because it said so. */
function reportedAt(trace: Trace, sent: Send, bus: string): number {
  const isRemote = bus !== sent.bus;
  const at = trace.findIndex((entry) => {
    // A link reports a loss as a number.
    if (entry.type === 'lost') return isRemote;
    if (entry.type === 'settle' && entry.wait === sent.send) {
      // What holds a request lets go of it once it has ended. "No listener" is no excuse where there is one.
      return entry.outcome === 'refused' || (sent.hasCaller && (isRemote || entry.outcome !== 'no-listener'));
    }
    if ((entry.type !== 'unheard' && entry.type !== 'destroyed') || entry.send !== sent.send) return false;
    return entry.bus === bus && entry.reason !== 'no-listener' && entry.reason !== 'ignored';
  });
  return at < 0 ? Infinity : at;
}

/**
 * A receiver that is there throughout, and neither paused nor filtered, gets each broadcast on its keys, unless the
 * broadcast was reported as refused, dropped or lost, or a `serial` run ended before it.
 */
export function* everyoneHears(trace: Trace): Iterable<string> {
  const listeners = all(trace, 'hears').map((each) => ({ ...each, leavesAt: leavesAt(trace, each) }));
  const named = new Set(listeners.flatMap(({ receiver, keys }) => (keys ? receiver : [])));
  const [rests, allTakes] = [all(trace, 'rest'), all(trace, 'take')];
  for (const sent of all(trace, 'send')) {
    const takes = allTakes.filter(({ send }) => send === sent.send);
    for (const listener of listeners) {
      const { receiver, bus, isBehindChart } = listener;
      if (listener.at > sent.at || listener.leavesAt < sent.at || sent.isSerial) continue;
      if ((bus !== sent.bus && !sent.to?.includes(bus)) || !isAddressed(listener, sent)) continue;
      const tookAt = takes.find((take) => take.receiver === receiver)?.at ?? Infinity;
      const missed = rests.filter(({ at }) => sent.at < at && at < Math.min(tookAt, listener.leavesAt));
      if (missed.length === 0) continue;
      // A key's own chart may keep a broadcast from its members in silence while others hear it.
      const witness = takes.find(
        (take) =>
          take.bus === bus && (!isBehindChart || (sent.keys?.length === 1 && named.has(take.receiver))),
      );
      const isSentAgain = sent.attempts > 1;
      const excusedAt = isBehindChart || isSentAgain ? 0 : reportedAt(trace, sent, bus);
      const isOverdue = ({ at, buses, heldElsewhere }: Placed<'rest'>): boolean =>
        bus in buses &&
        ((witness?.at ?? Infinity) < at ||
          (at < excusedAt && heldElsewhere === 0 && Object.values(buses).every(({ held }) => held === 0)));
      if (missed.some(isOverdue)) yield `${receiver} is there throughout, and does not get ${sent.send}`;
    }
  }
}

/** No callback starts for a request whose caller timed out or aborted while it waited in a backlog, a chart or a link. */
export function* noWorkForNobody(trace: Trace): Iterable<string> {
  const sends = sendsOf(trace);
  const rests = all(trace, 'rest');
  const ends = new Map(all(trace, 'settle').flatMap((end) => (end.hasGivenUp ? [[end.wait, end.at]] : [])));
  for (const { send, receiver, as, bus, at } of all(trace, 'take')) {
    const [sent, gaveUpAt = Infinity] = [sends.get(send), ends.get(send)];
    if (!sent?.hasCaller || as !== 'handler' || at < gaveUpAt) continue;
    // What is in the queue or on a wire is on its way. It has waited only if the buses came to rest meanwhile.
    const leftAt = bus === sent.bus && sent.attempts === 1 ? sent.at : gaveUpAt;
    if (rests.some((rest) => leftAt < rest.at && rest.at < at))
      yield `${receiver} starts on ${send}, whose caller gave up while it waited`;
  }
}
