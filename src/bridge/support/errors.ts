import { explicitKind } from '../../bus/api/data.js';
import { describeCall, describeKeys } from '../../bus/api/describe.js';
import * as errors from '../../bus/api/errors.js';
import type { Keys } from '../../bus/api/event.js';
import type { Port } from '../../bus/port.js';

/** A link, as its errors know it. */
interface Named {
  readonly port: Port;
  readonly label: string;
  readonly medium: string;
  readonly name?: string | undefined;
}

/** Why something ended: words that follow "because", and the error behind them if there is one. */
export interface Ending {
  readonly reason: string;
  readonly cause?: unknown;
}

export class OutboxFullError extends errors.QuickListenerLimitError {}

const reasonOf = (cause: unknown): string =>
  explicitKind(cause) ? (cause as Error).message.replace(/\.$/, '') : 'A getter threw';

/** For the messages that have no room for a link's long label, and so mention only a name that the user gave. */
const viaName = ({ name, label }: Named, word: string): string =>
  name ? ` ${word} the bridge ${label}` : '';

/** `what` is "A broadcast", "A response" or the like. */
export function unsendable(link: Named, what: string, keys: Keys, cause: unknown): Error {
  if (cause instanceof OutboxFullError) return cause;
  const opening = `${what} on ${describeKeys(keys)} did not cross the bridge${link.name ? ` ${link.label}` : ''}. ${reasonOf(cause)}.`;
  if (cause instanceof errors.QuickListenerClosedError) return new errors.QuickListenerClosedError(opening);
  if (cause instanceof errors.QuickListenerLimitError) return new errors.QuickListenerLimitError(opening);
  return new errors.QuickListenerTypeError(`${opening} Send only what the transport can clone.`, { cause });
}

/** The form of an `unsendable` error that can itself be sent: its cause may hold the very value that could not. */
export const withoutCause = (error: Error): Error =>
  new (error.constructor as ErrorConstructor)(error.message);

export function reportUnreadable(link: Named, cause: unknown): void {
  const message = `A message from ${link.medium} was dropped${viaName(link, 'by')}. ${reasonOf(cause)}. Check that its sender is a bridge of the same wire version.`;
  link.port.report(new errors.QuickListenerTypeError(message, { cause }));
}

function closedError(opening: string, { reason, cause }: Ending, advice = ''): Error {
  const message = `${opening}${reason}${explicitKind(cause) ? ` (${reasonOf(cause)})` : ''}.${advice}`;
  return new errors.QuickListenerClosedError(message, cause === undefined ? {} : { cause });
}

export const callOf = (wants: string | undefined, keys: Keys): string =>
  describeCall(wants === 'all' ? 'requestAll' : 'request', keys);

/** `call` is from `callOf`. */
export function unanswered(link: Named, call: string, ending: Ending, mayHaveRun: boolean): Error {
  const opening = `${call} ended with no result${viaName(link, 'from')}: `;
  if (!mayHaveRun) return closedError(opening, ending, ' No peer of this bridge got it.');
  return closedError(opening, ending, ' It may have been handled; repeat it only if that is safe.');
}

export function unconfirmed(call: string): Error {
  const message = `${call} was not run by a peer that got it before the two had met, and then heard no more from the caller.`;
  return new errors.QuickListenerClosedError(message);
}

/** `ending.reason` follows "closed". */
export const linkClosed = (label: string, ending: Ending): Error =>
  closedError(`The bridge ${label} closed `, ending);

/** Reports the broadcasts among what a closing link will never send. The callers of the requests learn for themselves. */
export function reportUnsent({ port, label }: Named, unsent: { isBroadcast: boolean }[], what: string): void {
  const count = unsent.filter(({ isBroadcast }) => isBroadcast).length;
  if (count > 0)
    port.report(Object.assign(linkClosed(label, { reason: `with ${count} ${what}` }), { count }));
}

export function lost(label: string, count: number, why: string): Error {
  const events = count === 1 ? '1 event was' : `${count} events were`;
  return new errors.QuickListenerLossError(`${events} lost on the bridge ${label}: ${why}.`, { count });
}

export function notKept(label: string): Error {
  const message = `A peer that is not back from an outage misses the request, since the bridge ${label} keeps all that it may for it. Await room(), or raise maxBacklog or maxBufferedBytes.`;
  return new errors.QuickListenerLimitError(message);
}
