import type { Ask, WaitFor } from '../programs/calls.js';
import { busError, type Sample } from '../programs/samples.js';
import { sharedKeys } from './addresses.js';
import { postFrom } from './broadcasts.js';
import { check } from './checks.js';
import { keepFailures } from './kept-failures.js';
import { becomeAsker, sendOrFail, sendRequest } from './requests.js';
import { askForReplay } from './retention.js';
import { passSchemas } from './schemas.js';
import { newWait, rejection, type Wait } from './waits.js';
import type { Broadcast, Event, Handle, Receipt, Task, World } from './world.js';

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
  wait.takesAnyResponse = !tiedTo && wait.options.op === 'waitForResponse';
  wait.hearResponse = ({ type, value: data }, broadcast): void => {
    const [key] = sharedKeys(broadcast.event.keys, wait.handle);
    const isRequest = wait.options.op === 'request';
    if (tiedTo || isRequest) world.cite('responses-correlate');
    if (
      key === undefined ||
      (isRequest ? !wait.attempts.includes(broadcast) : tiedTo && tiedTo.event.id !== broadcast.event.id)
    )
      return;
    const isError = type === 'error';
    if (isRequest && isError && broadcast.isResent) return;
    const value = isRequest ? data : { data, event: { ...broadcast.event, key } };
    const event = { type: 'respond', value, isError, reason: isError ? data : undefined };
    if (isRequest && isError)
      world.waits.offer(wait, { event, rule: 'request-fails-fast', outcome: { reason: data } });
    else world.waits.offer(wait, { event, rule: 'respond', outcome: { value } });
  };
}

function awaitExit(world: World, wait: Wait, broadcast: Broadcast): void {
  keepFailures(world, wait, broadcast);
  broadcast.work.whenFinished(() => {
    const value = wait.handle.name;
    if (broadcast.kept?.length) broadcast.verdict = { reason: new AggregateError(broadcast.kept) };
    if (broadcast.refusal) broadcast.verdict = { reason: broadcast.refusal };
    world.waits.offer(wait, {
      event: { type: 'exit', value, reason: broadcast.verdict?.reason },
      rule: 'wait-for-exit',
      outcome: broadcast.verdict ?? { value },
    });
  });
}

function begin(world: World, wait: Wait, given: Sample | undefined): (() => void) | void {
  const { handle, options } = wait;
  const sample = given && passSchemas(world, 'data', handle.keys, given);
  if (options.op === 'broadcastAndWait') {
    const broadcast = postFrom(world, handle, sample as Sample);
    if (options.serial) broadcast.series = { waiting: [], isBusy: false, hasFailed: false };
    return awaitExit(world, wait, broadcast);
  }
  if (sample?.type === 'done') throw busError('Type');
  world.keys.assertAdmits(handle.keys);
  // A chart that sees traffic judges the request that starts its key, which must then join before it is sent.
  const joinsFirst = world.keys.wouldStartJudge(handle.keys);
  if (sample) becomeAsker(world, wait, sample);
  if (sample && !joinsFirst) sendRequest(world, wait, sample);
  if (options.op === 'waitForNewData' || options.op === 'waitForNewEvent') awaitEvent(world, wait, options);
  else if (options.op !== 'requestAll')
    awaitResponse(world, wait, sample || handle.latest?.isDelivered ? undefined : handle.latest);
  wait.dispose = () => world.waits.offer(wait, rejection('close', busError('Closed'), 'dispose-is-local'));
  wait.hearDone = (event, isClosed) => {
    if (wait.hear) offerEvent(world, wait, event);
    if (isClosed) world.waits.offer(wait, rejection('close', busError('Closed'), 'done-settles-waits'));
  };
  if ('replay' in options) askForReplay(world, wait);
  world.joinSilently(wait);
  // A `whileActive` may end the very wait that starts it, so it is told once the wait is pending.
  return () => {
    world.announceJoin(wait);
    if (sample && joinsFirst && world.waits.pending.has(wait))
      sendOrFail(world, wait, () => sendRequest(world, wait, sample));
  };
}

/** A call of `waitFor…`, `request`, `requestAll` or `broadcastAndWait`. */
export function startWait(world: World, handle: Handle, options: WaitFor | Ask): Task {
  const broadcasts = !options.op.startsWith('waitFor');
  const sample = broadcasts ? world.trace.sample((options as Ask).payload) : undefined;
  return newWait(world, handle, options, (wait) => begin(world, wait, sample)).promise;
}
