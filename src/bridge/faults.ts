import { explicitKind } from '../bus/api/data.js';
import { describeCall, describeKeys } from '../bus/api/describe.js';
import {
  QuickListenerClosedError,
  QuickListenerLimitError,
  QuickListenerLossError,
  QuickListenerTypeError,
} from '../bus/api/errors.js';
import type { Keys } from '../bus/api/event.js';
import type { EventMessage } from './wire/frame.js';

const reasonOf = (cause: unknown): string =>
  explicitKind(cause) ? (cause as Error).message.replace(/\.$/, '') : 'A getter threw';

export class OutboxFullError extends QuickListenerLimitError {}

/** `what` is "A broadcast", "A response" or the like. */
export function unsendable(what: string, keys: Keys, cause: unknown): Error {
  if (cause instanceof OutboxFullError) return cause;
  const opening = `${what} on ${describeKeys(keys)} did not cross the bridge. ${reasonOf(cause)}.`;
  if (cause instanceof QuickListenerClosedError) return new QuickListenerClosedError(opening);
  return cause instanceof QuickListenerLimitError
    ? new QuickListenerLimitError(opening)
    : new QuickListenerTypeError(`${opening} Send only what the transport can clone.`, { cause });
}

/** The form of an `unsendable` error that can itself be sent: its cause may hold the very value that could not. */
export function withoutCause(error: Error): Error {
  return new (error.constructor as ErrorConstructor)(error.message);
}

export function unreadable(label: string, cause: unknown): Error {
  return new QuickListenerTypeError(
    `A message from ${label} was dropped. ${reasonOf(cause)}. Check that its sender is a bridge of the same wire version.`,
    { cause },
  );
}

/** Why something ended: words that follow "because", and the error behind them if there is one. */
export interface Ending {
  readonly reason: string;
  readonly cause?: unknown;
}

function closedError(opening: string, { reason, cause }: Ending, advice = ''): Error {
  const detail = explicitKind(cause) ? ` (${reasonOf(cause)})` : '';
  return new QuickListenerClosedError(
    `${opening}${reason}${detail}.${advice}`,
    cause === undefined ? {} : { cause },
  );
}

type Wants = EventMessage['wants'];

const callOf = (wants: Wants, keys: Keys): string =>
  describeCall(wants === 'all' ? 'requestAll' : 'request', keys);

export function unanswered(wants: Wants, keys: Keys, ending: Ending, mayHaveRun: boolean): Error {
  const advice = mayHaveRun
    ? ' It may have been handled; repeat it only if that is safe.'
    : ' No peer of this bridge got it.';
  return closedError(`${callOf(wants, keys)} ended with no result: `, ending, advice);
}

export function unconfirmed(wants: Wants, keys: Keys): Error {
  return new QuickListenerClosedError(
    `${callOf(wants, keys)} was not run by a peer that got it before the two had met, and then heard no more from the caller.`,
  );
}

export function linkEnded(label: string, ending: Ending): Error {
  return closedError(`The bridge over ${label} closed because `, ending);
}

export function lost(label: string, count: number, why: string): Error {
  const events = count === 1 ? '1 event was' : `${count} events were`;
  return new QuickListenerLossError(`${events} lost on the bridge over ${label}: ${why}.`, { count });
}

export function notKept(label: string): Error {
  return new QuickListenerLimitError(
    `A peer that is not back from an outage misses the request, since the bridge over ${label} keeps all that it may for it. Await room(), or raise maxBacklog or maxBufferedBytes.`,
  );
}
