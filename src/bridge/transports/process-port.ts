import { hasMethods } from '../../bus/api/check-options.js';
import { QuickListenerTypeError } from '../../bus/api/errors.js';
import { isObject } from '../../bus/support/values.js';
import type { Port } from './port.js';

/** A `ChildProcess`, or a child's own `process`. It is spelt out so that the types need none of Node's. */
export interface Process {
  readonly pid?: number | undefined;
  readonly connected: boolean;
  send?(message: never): unknown;
}

type Forked = Required<Pick<Port, 'on' | 'off' | 'listenerCount' | 'connected'>> & {
  readonly channel?: { ref(): void; unref(): void } | null;
  send(message: unknown, onSent: () => void): void;
};

export const isProcess = (value: unknown): value is Process =>
  hasMethods(value, 'send', 'on', 'off') && typeof (value as Process).connected === 'boolean';

function hiddenField(owner: unknown, name: string): unknown {
  if (!isObject(owner)) return undefined;
  const symbol = Object.getOwnPropertySymbols(owner).find(({ description }) => description === name);
  return symbol && owner[symbol];
}

/** Node has no public way to ask which serialization a channel uses. */
const usesJson = (process: Process): boolean =>
  hiddenField(hiddenField(process, 'kChannelHandle'), 'kJSONBuffer') !== undefined;

/** Gives a process's IPC channel the shape of a port. */
export function asPort(given: Process): Port {
  if (usesJson(given)) {
    throw new QuickListenerTypeError(
      "portTransport(): this process sends JSON, which would change values. Fork it with serialization: 'advanced'.",
    );
  }
  const process = given as unknown as Forked;
  const rename = (type: string): string => (type === 'close' ? 'disconnect' : type);
  let unsent = 0;
  const waiting: (() => void)[] = [];
  // With a callback, Node gives it the failure of a closed channel, and does not emit an error.
  const onSent = (): void => {
    if (--unsent === 0) for (const resolve of waiting.splice(0)) resolve();
  };
  return {
    get connected() {
      return process.connected;
    },
    postMessage(message) {
      process.send(message, onSent);
      unsent++;
    },
    sent: () => new Promise((resolve) => (unsent === 0 ? resolve() : waiting.push(resolve))),
    on: (type, listener) => process.on(rename(type), listener),
    off: (type, listener) => process.off(rename(type), listener),
    listenerCount: (type) => process.listenerCount(type),
    ref: () => process.channel?.ref(),
    unref: () => process.channel?.unref(),
  };
}
