import { busError, type Sample } from '../programs/samples.js';
import { post, postFrom } from './broadcasts.js';
import { dropHeld } from './judging.js';
import { keepFailures, stopKeeping } from './kept-failures.js';
import { answersTo, reachedBy } from './receipts.js';
import { reportOutcomes } from './outcomes.js';
import { rejection, type Occurrence, type Wait } from './waits.js';
import type { Asker, Broadcast, World } from './world.js';

/** Makes a wait the caller of a request, whose listeners and charts are told when it has gone. */
export function becomeAsker(world: World, wait: Wait, sample: Sample): void {
  wait.sample = sample;
  const asker: Asker = (wait.asker = {
    gathers: wait.options.op === 'requestAll',
    isWaiting: true,
    hasGone: false,
    hasGivenUp: false,
    hasTimedOut: false,
    watchers: [],
  });
  wait.cleanUps.push((_outcome, cause) => {
    asker.isWaiting = false;
    asker.hasTimedOut = cause === 'timeout';
    asker.hasGivenUp = cause === 'timeout' || cause === 'abort';
    asker.hasGone = asker.hasGivenUp || cause === 'close';
    for (const name of asker.hasGone ? asker.watchers : [])
      world.within(wait.context, () => world.trace.told(`${name}: respond.signal aborts`));
    for (const attempt of wait.attempts) {
      attempt.result ??= asker.hasTimedOut ? 'timed out' : 'left';
      for (const life of attempt.judges)
        if (life.held.includes(attempt)) dropHeld(world, life, [attempt], 'closed');
      for (const policy of attempt.policies.filter(({ held }) => held.includes(attempt))) {
        dropHeld(world, policy, [attempt], 'closed');
        policy.chart.send({ type: 'leave' });
        world.policies.noteIfIdle(policy.key);
      }
      if (asker.hasGivenUp) for (const { member } of attempt.receipts) member.withdraw?.(attempt);
      reportOutcomes(world, attempt);
    }
  });
}

/** What a `request` is told when its listeners have finished, unless one of them may yet respond. */
function failedFast(broadcast: Broadcast): Occurrence | undefined {
  const { failures } = broadcast;
  const reached = reachedBy(broadcast).length;
  if (failures.length < reached) return undefined;
  const reason = reached > 1 ? new AggregateError(failures) : (failures[0] ?? busError('NoListener'));
  return rejection(reached > 0 ? 'fail' : 'unheard', reason, 'request-fails-fast');
}

/** What a `requestAll` is told when each of its listeners has responded or finished. */
function gathered(broadcast: Broadcast): Occurrence {
  if (broadcast.failures.length > 0)
    return rejection('fail', new AggregateError(broadcast.failures), 'all-responses');
  const value = answersTo(broadcast);
  return { event: { type: 'respond', value, isError: false }, rule: 'all-responses', outcome: { value } };
}

function resultOf(broadcast: Broadcast): Occurrence | undefined {
  const { refusal, asker, unheardFor: verdict } = broadcast;
  const usual = asker?.gathers ? gathered : failedFast;
  const occurrence = refusal ? rejection('unheard', refusal, 'request-fails-fast') : usual(broadcast);
  if (occurrence?.event.type === 'unheard') occurrence.event.verdict = verdict;
  return occurrence;
}

function follow(world: World, wait: Wait, broadcast: Broadcast): void {
  broadcast.asker = wait.asker;
  broadcast.firstId = wait.attempts[0]?.firstId ?? broadcast.firstId;
  wait.attempts.push(broadcast);
  keepFailures(world, wait, broadcast);
  broadcast.work.whenFinished(() => {
    const occurrence = resultOf(broadcast);
    if (occurrence) broadcast.result ??= occurrence.event.type === 'respond' ? 'answered' : 'failed';
    reportOutcomes(world, broadcast, [], 'policies only');
    if (broadcast.isResent) return;
    if (occurrence?.outcome && 'reason' in occurrence.outcome) broadcast.verdict = occurrence.outcome;
    broadcast.keptAtVerdict = broadcast.kept?.length;
    if (occurrence) world.waits.offer(wait, occurrence);
    if (!wait.mayResend || !broadcast.verdict) stopKeeping(world, broadcast);
  });
}

export function sendRequest(world: World, wait: Wait, sample: Sample): void {
  follow(world, wait, postFrom(world, wait.handle, sample));
}

/** Once a request is pending, a limit that refuses its broadcast is a failure for its chart to decide on. */
export function sendOrFail(world: World, wait: Wait, send: () => void): void {
  try {
    world.within(wait.context, send);
  } catch (reason) {
    world.waits.offer(wait, rejection('fail', reason, 'request-fails-fast'));
  }
}

/** A response chart's `resend`. */
export function resend(world: World, wait: Wait): void {
  const { sample, attempts, handle } = wait;
  if (!sample) return;
  world.cite('resend');
  for (const attempt of attempts) {
    attempt.isResent = true;
    // A listener of a `requestAll` can respond and fail afterwards, when the chart has been told already.
    if (attempt.verdict) attempt.kept = attempt.kept?.slice(attempt.keptAtVerdict);
    stopKeeping(world, attempt);
  }
  sendOrFail(world, wait, () => follow(world, wait, post(world, handle.keys, sample)));
}
