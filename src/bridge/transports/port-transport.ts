import { hasMethods } from '../../bus/api/check-options.js';
import { badInput } from '../../bus/api/describe.js';
import { QuickListenerClosedError } from '../../bus/api/errors.js';
import { isObject } from '../../bus/support/values.js';
import { soon } from '../../bus/support/tasks.js';
import { pack } from '../wire/body.js';
import { disguise, frameOf, undisguise } from '../wire/frame.js';
import { listen, type Port } from './port.js';
import { presenceOf } from './presence.js';
import { asPort, isProcess, type Process } from './process-port.js';
import { asTransport, type Line, type LineListener, type Transport } from './transport.js';

/** How many bridges use each `BroadcastChannel`. */
const users = new WeakMap<Port, number>();

const CLOSE_CHECK_INTERVAL = 1_000;

const CHANNEL_CLOSED = 'the channel had been closed';

const isOfClosedChannel = (error: unknown): boolean => (error as Error).name === 'InvalidStateError';

/** A channel fires no `close`, nor does a port in Chromium. But neither tries to copy a message once it has closed. */
function watchForClosing(port: Port, listener: LineListener): () => void {
  const timer = setInterval(() => {
    try {
      port.postMessage(watchForClosing);
    } catch (error) {
      return isOfClosedChannel(error) && listener.onEnd(CHANNEL_CLOSED);
    }
    return listener.onEnd('the port closed');
  }, CLOSE_CHECK_INTERVAL);
  return () => clearInterval(timer);
}

function watchBrowserPort(port: Port, listener: LineListener): (() => void)[] {
  const isOfBrowser = !port.hasRef && typeof MessagePort === 'function' && port instanceof MessagePort;
  return isOfBrowser ? [watchForClosing(port, listener)] : [];
}

/** A port that has ended already will never say so again. In Node that can be seen at once. */
function reasonOfEarlyEnd(port: Port): string | undefined {
  if (port.threadId === -1) return 'the worker had exited';
  if (port.connected === false) return 'the process had disconnected';
  if (port.terminate || port.hasRef?.() !== false) return undefined;
  port.ref?.();
  if (!port.hasRef()) return 'the port had been closed';
  port.unref?.();
  return undefined;
}

function watchWorker(worker: Port, listener: LineListener): (() => void)[] {
  if (worker.addEventListener) {
    // A browser's worker lives on after it throws. Only a script that did not load gives an event with no message.
    const react = (event: unknown): void => {
      const { message } = event as Partial<ErrorEvent>;
      if (message === undefined) listener.onEnd("the worker's script did not load");
      else listener.onTrouble('the worker threw as it started', new Error(message));
    };
    worker.addEventListener('error', react);
    return [() => worker.removeEventListener?.('error', react)];
  }
  let failure: unknown;
  return [
    // The worker's last messages can come after its error, so the link ends only at its exit.
    listen(worker, 'error', (error) => {
      failure = error;
      // With this listener Node no longer throws the error, so somebody must be told.
      if (worker.listenerCount?.('error') === 1) listener.onFault(error);
    }),
    listen(worker, 'exit', (code) =>
      listener.onEnd(`the worker exited with code ${code as number}`, failure),
    ),
  ];
}

function openLine(port: Port, address: string, listener: LineListener): Line {
  const removals = [
    listen(port, 'message', (message) => {
      if (isObject(message) && 'quickListener' in message) listener.onMessage(undisguise(message));
    }),
    listen(port, 'messageerror', () =>
      listener.onUnreadable(new Error('The platform could not deserialise it.')),
    ),
    listen(port, 'close', () => listener.onEnd(port.sent ? 'the process disconnected' : 'the port closed')),
    ...(port.terminate ? watchWorker(port, listener) : watchBrowserPort(port, listener)),
  ];
  port.start?.();
  soon(() => {
    const reason = reasonOfEarlyEnd(port);
    if (reason) listener.onEnd(reason);
    else listener.onConnect();
  });
  return {
    send(message) {
      try {
        port.postMessage(frameOf(address, message));
      } catch (cause) {
        if (!isOfClosedChannel(cause)) throw cause;
        listener.onEnd(CHANNEL_CLOSED);
        if ('body' in message) throw new QuickListenerClosedError('Its channel had been closed.');
      }
    },
    close() {
      removals.forEach((remove) => remove());
      return port.sent?.();
    },
  };
}

/** In Node, a port with a listener keeps its thread alive, so a worker would outlive the bridge at the other end. */
function openPaired(port: Port, address: string, listener: LineListener): Line {
  const line = openLine(port, address, listener);
  if (port.terminate) return line;
  let isReleased = false;
  const onPeers = (isAnyLeft: boolean): void => {
    if (isAnyLeft && isReleased) port.ref?.();
    isReleased = !isAnyLeft && port.listenerCount?.('message') === 1;
    if (isReleased) port.unref?.();
  };
  return { ...line, onPeers };
}

/** In Node, an open channel keeps the process alive even with no listener. */
function openChannel(channel: Port, address: string, listener: LineListener): Line {
  const countUsers = (change: number): number => {
    const count = (users.get(channel) ?? 0) + change;
    users.set(channel, count);
    return count;
  };
  if (users.get(channel) === 0) channel.ref?.();
  countUsers(1);
  const line = openLine(channel, address, listener);
  const presence = presenceOf((channel as BroadcastChannel).name, address);
  // With its channel closed and its lock held, the link would pass for a blocked one.
  const stopWatching = presence?.leave && watchForClosing(channel, listener);
  const thread = presence?.thread;
  return {
    isBlocked: presence?.isBlocked,
    listPeers: presence?.listPeers,
    send: (message) =>
      line.send('epoch' in message && thread !== undefined ? { ...message, thread } : disguise(message)),
    close() {
      if (countUsers(-1) === 0) channel.unref?.();
      stopWatching?.();
      presence?.leave?.();
      return line.close();
    },
  };
}

/**
 * A transport over a `MessagePort`, a `Worker` or a `BroadcastChannel`, in Node or a browser. Inside a worker,
 * pass `self` or `parentPort`. It also takes a child from `fork` with `serialization: 'advanced'`, and in that
 * child `process`. Other messages on the port are left alone.
 * @example bridge(bus, portTransport(new BroadcastChannel('tabs')), { keys: ['logout'] });
 */
export function portTransport(port: { postMessage(message: never): void } | Process): Transport {
  const given = (isProcess(port) ? asPort(port) : port) as Port & { window?: unknown; name?: unknown };
  // A window would take messages from any origin.
  const isWindow = isObject(given) && given.window === given;
  const canListen =
    hasMethods(given, 'addEventListener', 'removeEventListener') || hasMethods(given, 'on', 'off');
  if (isWindow || !canListen || !hasMethods(given, 'postMessage')) {
    const expected =
      "a MessagePort, a Worker, a BroadcastChannel, a worker's self or parentPort, or a forked process";
    throw badInput('portTransport(): the port', `${expected}${isWindow ? ', not a window' : ''}`, port);
  }
  const isChannel = typeof BroadcastChannel === 'function' && port instanceof BroadcastChannel;
  const kind = given.terminate ? 'Worker' : given.sent ? 'process' : 'port';
  return asTransport({
    label: isChannel ? `BroadcastChannel ${JSON.stringify(given.name)}` : kind,
    pack,
    pairedPort: isChannel ? undefined : port,
    open: (address, _keys, listener) => (isChannel ? openChannel : openPaired)(given, address, listener),
  });
}
