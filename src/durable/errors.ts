import { describe } from '../bus/api/describe.js';
import { QuickListenerTimeoutError } from '../bus/api/errors.js';

/**
 * What a `QuickListenerDurableError` is about.
 * @example const isFull = error instanceof QuickListenerDurableError && error.code === 'stream-full';
 */
export type DurableErrorCode =
  | 'no-jetstream'
  | 'no-permission'
  | 'no-stream'
  | 'no-consumer'
  | 'wrong-settings'
  | 'stream-full'
  | 'too-large'
  | 'connection-closed'
  | 'unavailable'
  | 'refused'
  | 'dead-letter';

/**
 * JetStream could not do what a durable key needed, or an event became a dead letter.
 * @example if (error instanceof QuickListenerDurableError && error.code === 'dead-letter') alert(error.id);
 */
export class QuickListenerDurableError extends Error {
  override name = 'QuickListenerDurableError' as const;
  readonly code: DurableErrorCode;
  /** The id of the event, if it is about one. */
  readonly id: string | undefined;

  constructor(
    message: string,
    options: { code: DurableErrorCode; id?: string | undefined; cause?: unknown },
  ) {
    super(message, options);
    this.code = options.code;
    this.id = options.id;
  }
}

/**
 * A `send` passed its timeout, and the event may or may not be stored. It is a `QuickListenerTimeoutError`.
 * @example if (error instanceof QuickListenerSendTimeoutError) await store('order.paid').send(order, { id: error.id });
 */
export class QuickListenerSendTimeoutError extends QuickListenerTimeoutError {
  /** Sending again with this id stores the event only if this call did not. */
  readonly id: string;

  constructor(message: string, options: { id: string; cause?: unknown }) {
    super(message, options);
    this.id = options.id;
  }
}

/** A stream was found full before anything was published to it. */
export class StreamFull extends Error {}

/** The fields of the client's errors. They are told apart by name, since an app can hold two copies of the client. */
type ClientError = Error & { code?: number; status?: number; operation?: string; subject?: string };

/** JetStream's own error codes. */
const API = {
  noPeers: 10_005,
  consumerNotFound: 10_014,
  messageTooLarge: 10_054,
  streamNotFound: 10_059,
  storeFailed: 10_077,
  headersTooLarge: 10_097,
  unavailable: 10_008,
};

const CLOSED = /^(Closed|Draining)ConnectionError: |: connection closed$/;

/** Names the cause of a failure of the client. */
function diagnose(failure: unknown, stream: string): [code: DurableErrorCode, sentence: string] {
  const error = failure as ClientError;
  const denial = [error, error.cause as ClientError].find(
    (each) => each?.name === 'PermissionViolationError',
  );
  const theStream = `the stream ${describe(stream)}`;
  if (denial) {
    const action = denial.operation === 'publish' ? 'publish' : 'subscribe';
    return ['no-permission', `the NATS user has no permission to ${action} to ${denial.subject}.`];
  }
  if (error.name === 'JetStreamNotEnabled')
    return [
      'no-jetstream',
      'JetStream is not enabled on this server or account. Start nats-server with -js.',
    ];
  if (error.code === API.streamNotFound) return ['no-stream', `${theStream} has been deleted.`];
  if (error.code === API.consumerNotFound)
    return ['no-consumer', `the group's consumer on ${theStream} has been deleted.`];
  if (
    failure instanceof StreamFull ||
    (error.code === API.storeFailed && /maximum (bytes|messages)/.test(error.message))
  ) {
    const advice = 'Raise its limit on the server, or remove what is no longer needed.';
    return ['stream-full', `${theStream} is full (${error.message}). ${advice}`];
  }
  if (
    error.code === API.messageTooLarge ||
    error.code === API.headersTooLarge ||
    /max_payload/.test(error.message)
  )
    return ['too-large', `the event is too large for the server or for ${theStream} (${error.message}).`];
  if (CLOSED.test(String(error))) return ['connection-closed', 'the NATS connection is closed.'];
  if (['TimeoutError', 'RequestError'].includes(error.name) || error.code === API.unavailable)
    return ['unavailable', `JetStream is not answering for ${theStream} (${error.message}).`];
  return ['refused', `the server refused it for ${theStream} (${error.message}).`];
}

export const isCausedBy = (failure: unknown, ...codes: DurableErrorCode[]): boolean =>
  codes.includes(diagnose(failure, '')[0]);

/** A cluster that is starting has no leader at first, and then too few servers for a stream's replicas. */
export const isClusterUnready = (failure: unknown): boolean =>
  isCausedBy(failure, 'unavailable') || (failure as ClientError).code === API.noPeers;

/** The error that a user gets for a failure of the client. `doing` names the call. */
export function explain(
  doing: string,
  stream: string,
  cause: unknown,
  id?: string,
): QuickListenerDurableError {
  if (cause instanceof QuickListenerDurableError) return cause;
  const [code, sentence] = diagnose(cause, stream);
  return new QuickListenerDurableError(`${doing} failed: ${sentence}`, { code, id, cause });
}
