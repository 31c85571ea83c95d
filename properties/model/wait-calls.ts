import type { Ask, WaitFor } from '../programs/calls.js';
import { busError, type Sample } from '../programs/samples.js';
import { postFrom, sharedKeys } from './broadcasts.js';
import { check } from './checks.js';
import { reachedBy } from './receipts.js';
import { newWait, rejection, type Wait } from './waits.js';
import type { Asker, Broadcast, Event, Handle, Receipt, Task, World } from './world.js';

function offerEvent(world: World, wait: Wait, event: Event): Receipt['fate'] {
  const options = wait.options as WaitFor;
  const isForData = options.op === 'waitForNewData';
  try {
    const checked = isForData && event.type === 'data' ? check(world, options, event.data) : { value: event };
    if (!checked) return 'ignored';
    world.waits.offer(wait, {
      event: { type: event.type, ...checked },
      rule: isForData ? 'next-data' : 'next-event',
      outcome: wait.wanted.includes(event.type) ? checked : undefined,
    });
  } catch (error) {
    world.waits.offer(wait, rejection('fail', error, 'failure-isolation'));
  }
  return world.waits.pending.has(wait) ? 'ignored' : 'taken';
}

function awaitEvent(world: World, wait: Wait, { op, events = ['data', 'error', 'done'] }: WaitFor): void {
  wait.wanted = op === 'waitForNewData' ? ['data'] : events;
  wait.hear = ({ event }) => offerEvent(world, wait, event);
}

function awaitResponse(world: World, wait: Wait, tiedTo: Broadcast | undefined): void {
  wait.hearResponse = ({ type, value: data }, broadcast): void => {
    const [key] = sharedKeys(broadcast.event.keys, wait.handle.keys);
    if (tiedTo) world.cite('responses-correlate');
    if (key === undefined || (tiedTo && tiedTo !== broadcast)) return;
    const isRequest = wait.options.op === 'request';
    const isError = type === 'error';
    const value = isRequest ? data : { data, event: { ...broadcast.event, key } };
    const event = { type: 'respond', value, isError, reason: isError ? data : undefined };
    if (isRequest && isError)
      world.waits.offer(wait, { event, rule: 'request-fails-fast', outcome: { reason: data } });
    else world.waits.offer(wait, { event, rule: 'respond', outcome: { value } });
  };
}

/** Keeps a broadcast's failures for a wait. Those that the wait does not reject with are unhandled. */
function keepFailures(
  world: World,
  wait: Wait,
  broadcast: Broadcast,
  judge: (reject: (reason: unknown) => unknown) => void,
): void {
  let verdict: { reason: unknown } | undefined;
  const stopKeeping = (isTold: boolean): void => {
    if (!isTold) for (const error of broadcast.kept ?? []) world.unhandled(error, broadcast);
    broadcast.kept = undefined;
  };
  broadcast.kept = [];
  wait.cleanUps.push((outcome) =>
    stopKeeping(!!verdict && 'reason' in outcome && outcome.reason === verdict.reason),
  );
  broadcast.work.whenFinished(() => {
    judge((reason) => (verdict = { reason }).reason);
    if (wait.options.op === 'request') stopKeeping(false);
  });
}

function awaitExit(world: World, wait: Wait, broadcast: Broadcast): void {
  keepFailures(world, wait, broadcast, (reject) => {
    const reason = broadcast.kept?.length ? reject(new AggregateError(broadcast.kept)) : undefined;
    const value = wait.handle.name;
    world.waits.offer(wait, {
      event: { type: 'exit', value, reason },
      rule: 'wait-for-exit',
      outcome: reason ? { reason } : { value },
    });
  });
}

/** Makes a wait the caller of a request, whose listeners are told when it has gone. */
function becomeAsker(world: World, wait: Wait): void {
  const asker: Asker = (wait.asker = { hasGone: false, watchers: [] });
  wait.cleanUps.push((_outcome, cause) => {
    asker.hasGone = cause === 'timeout' || cause === 'abort' || cause === 'close';
    for (const name of asker.hasGone ? asker.watchers : [])
      world.within(wait.context, () => world.trace.told(`${name}: respond.signal aborts`));
  });
}

function failFast(world: World, wait: Wait, broadcast: Broadcast): void {
  broadcast.asker = wait.asker;
  keepFailures(world, wait, broadcast, (reject) => {
    const { failures } = broadcast;
    const reached = reachedBy(broadcast).length;
    if (failures.length < reached) return;
    const reason = reached > 1 ? new AggregateError(failures) : (failures[0] ?? busError('NoListener'));
    world.waits.offer(
      wait,
      rejection(reached > 0 ? 'fail' : 'unheard', reject(reason), 'request-fails-fast'),
    );
  });
}

function begin(world: World, wait: Wait, sample: Sample | undefined): void {
  const { handle, options } = wait;
  if (options.op === 'broadcastAndWait')
    return awaitExit(world, wait, postFrom(world, handle, sample as Sample));
  if (sample?.type === 'done') throw busError('Type');
  world.keys.assertAdmits(handle.keys);
  if (sample) {
    becomeAsker(world, wait);
    failFast(world, wait, postFrom(world, handle, sample));
  }
  if (options.op === 'waitForNewData' || options.op === 'waitForNewEvent') awaitEvent(world, wait, options);
  else awaitResponse(world, wait, handle.latest?.isDelivered ? undefined : handle.latest);
  wait.dispose = () => world.waits.offer(wait, rejection('close', busError('Closed'), 'dispose-is-local'));
  wait.hearDone = (event, isClosed) => {
    if (wait.hear) offerEvent(world, wait, event);
    if (isClosed) world.waits.offer(wait, rejection('close', busError('Closed'), 'done-settles-waits'));
  };
  world.join(wait);
}

/** A call of `waitFor…`, `request` or `broadcastAndWait`. */
export function startWait(world: World, handle: Handle, options: WaitFor | Ask): Task {
  const broadcasts = options.op === 'request' || options.op === 'broadcastAndWait';
  const sample = broadcasts ? world.trace.sample(options.payload) : undefined;
  return newWait(world, handle, options, (wait) => begin(world, wait, sample)).promise;
}
