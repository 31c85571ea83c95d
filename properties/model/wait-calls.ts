import type { Ask, WaitFor } from '../programs/calls.js';
import { busError, failure, type Sample } from '../programs/samples.js';
import { postFrom, sharedKeys } from './broadcasts.js';
import { check } from './checks.js';
import { rejection, type Wait } from './waits.js';
import { Task, type Broadcast, type Event, type Handle, type World } from './world.js';

function awaitEvent(world: World, wait: Wait, options: WaitFor): void {
  const isForData = options.op === 'waitForNewData';
  wait.wanted = isForData ? ['data'] : (options.events ?? ['data', 'error', 'done']);
  wait.hear = (event: Event): void => {
    let checked;
    try {
      checked = isForData && event.type === 'data' ? check(world, options, event.data) : { value: event };
    } catch (error) {
      return world.waits.offer(wait, rejection('fail', error, 'failure-isolation'));
    }
    if (!checked) return;
    const outcome = wait.wanted.includes(event.type) ? checked : undefined;
    world.waits.offer(wait, {
      event: { type: event.type, ...checked },
      rule: isForData ? 'next-data' : 'next-event',
      outcome,
    });
  };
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
    if (!isTold) for (const error of broadcast.kept ?? []) world.unhandled(error, broadcast.event);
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

function failFast(world: World, wait: Wait, broadcast: Broadcast): void {
  keepFailures(world, wait, broadcast, (reject) => {
    const { reached, failures } = broadcast;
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
  if (options.signal === 'aborted') throw failure('aborted');
  if (options.op === 'broadcastAndWait')
    return awaitExit(world, wait, postFrom(world, handle, sample as Sample));
  if (sample?.type === 'done') throw busError('Type');
  world.keys.assertAdmits(handle.keys);
  if (sample) failFast(world, wait, postFrom(world, handle, sample));
  if (options.op === 'waitForNewData' || options.op === 'waitForNewEvent') awaitEvent(world, wait, options);
  else awaitResponse(world, wait, handle.latest?.isDelivered ? undefined : handle.latest);
  wait.dispose = () => world.waits.offer(wait, rejection('close', busError('Closed'), 'dispose-is-local'));
  wait.hearDone = (event, isClosed, broadcast) => {
    wait.hear?.(event, broadcast);
    if (isClosed) world.waits.offer(wait, rejection('close', busError('Closed'), 'done-settles-waits'));
  };
  world.join(wait);
}

/** A call of `waitFor…`, `request` or `broadcastAndWait`. */
export function startWait(world: World, handle: Handle, options: WaitFor | Ask): Task {
  const broadcasts = options.op === 'request' || options.op === 'broadcastAndWait';
  const wait: Wait = {
    kind: 'wait',
    name: world.trace.name(options.op),
    handle,
    options,
    signal: options.signal,
    lives: [],
    wanted: [],
    promise: new Task(),
    cleanUps: [],
    abort: (reason) => world.waits.offer(wait, rejection('abort', reason, 'abort')),
  };
  try {
    begin(world, wait, broadcasts ? world.trace.sample(options.payload) : undefined);
    world.waits.start(wait);
  } catch (reason) {
    world.trace.settled(wait.name, { reason });
    wait.promise.release();
  }
  return wait.promise;
}
