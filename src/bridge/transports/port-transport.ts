import { badInput } from '../../bus/api/describe.js';
import { isObject } from '../../bus/support/values.js';
import { soon } from '../../bus/support/tasks.js';
import { pack } from '../wire/body.js';
import { hasMethods } from '../../bus/api/check-options.js';
import { unreadable } from '../faults.js';
import { frameOf } from '../wire/frame.js';
import { asTransport, type Line, type LineListener, type Transport } from './transport.js';

type Listen = (type: string, listener: (event: unknown) => void) => void;

/** The members of the ports of Node and of browsers. Node's `Worker` is an emitter, and the rest are event targets. */
interface Port {
  postMessage(message: unknown): void;
  addEventListener?: Listen;
  removeEventListener?: Listen;
  on?: Listen;
  off?: Listen;
  listenerCount?(type: string): number;
  start?(): void;
  terminate?(): unknown;
  ref?(): void;
  unref?(): void;
  readonly threadId?: number;
}

/** How many bridges use each `BroadcastChannel`. */
const users = new WeakMap<Port, number>();

function listen(port: Port, type: string, react: (data: unknown) => void): () => void {
  const isTarget = port.addEventListener !== undefined;
  const listener = isTarget ? (event: unknown) => react((event as MessageEvent).data) : react;
  port[isTarget ? 'addEventListener' : 'on']?.(type, listener);
  return () => port[isTarget ? 'removeEventListener' : 'off']?.(type, listener);
}

function openLine(port: Port, label: string, address: string, listener: LineListener): Line {
  const removals = [
    listen(port, 'message', (message) => {
      if (isObject(message) && 'quickListener' in message) listener.onMessage(message);
    }),
    listen(port, 'messageerror', () => {
      listener.onFault(unreadable(label, new Error('The platform could not deserialise it.')));
    }),
    listen(port, 'close', () => listener.onEnd()),
    listen(port, 'exit', () => listener.onEnd()),
  ];
  port.start?.();
  // A Node worker that has exited already will never say so again.
  soon(() => (port.threadId === -1 ? listener.onEnd() : listener.onConnect()));
  return {
    send: (message) => port.postMessage(frameOf(address, message)),
    close: () => removals.forEach((remove) => remove()),
  };
}

/** In Node, a port with a listener keeps its thread alive, so a worker would outlive the bridge at the other end. */
function openPaired(port: Port, label: string, address: string, listener: LineListener): Line {
  const line = openLine(port, label, address, listener);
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
function openChannel(channel: Port, label: string, address: string, listener: LineListener): Line {
  const countUsers = (change: number): number => {
    const count = (users.get(channel) ?? 0) + change;
    users.set(channel, count);
    return count;
  };
  if (users.get(channel) === 0) channel.ref?.();
  countUsers(1);
  const line = openLine(channel, label, address, listener);
  const close = (): Promise<void> | void => {
    if (countUsers(-1) === 0) channel.unref?.();
    return line.close();
  };
  return { ...line, close };
}

/**
 * A transport over a `MessagePort`, a `Worker` or a `BroadcastChannel`, in Node or a browser. Inside a worker,
 * pass `self` or `parentPort`. Other messages on the port are left alone.
 * @example bridge(bus, portTransport(new BroadcastChannel('tabs')), { keys: ['logout'] });
 */
export function portTransport(port: { postMessage(message: never): void }): Transport {
  const given = port as Port & { window?: unknown; name?: unknown };
  // A window would take messages from any origin.
  const isWindow = isObject(given) && given.window === given;
  const canListen =
    hasMethods(given, 'addEventListener', 'removeEventListener') || hasMethods(given, 'on', 'off');
  if (isWindow || !canListen || !hasMethods(given, 'postMessage')) {
    const expected = "a MessagePort, a Worker, a BroadcastChannel, or a worker's self or parentPort";
    throw badInput('portTransport(): the port', `${expected}${isWindow ? ', not a window' : ''}`, port);
  }
  const isChannel = typeof BroadcastChannel === 'function' && port instanceof BroadcastChannel;
  const label = isChannel
    ? `BroadcastChannel ${JSON.stringify(given.name)}`
    : given.terminate
      ? 'Worker'
      : 'port';
  return asTransport({
    label,
    pack,
    pairedPort: isChannel ? undefined : port,
    open: (address, _keys, listener) =>
      (isChannel ? openChannel : openPaired)(given, label, address, listener),
  });
}
