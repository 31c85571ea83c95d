import { isObject } from '../../bus/support/values.js';
import { repeat } from '../repeat.js';
import type { MirroredActor, Outlet } from './mirror.js';

const CONNECTION_CHECK = 50;

/**
 * What `createInspector`, `createBrowserInspector` and the like of `@statelyai/inspect` return.
 * @example inspect(bus, createBrowserInspector());
 */
export interface StatelyInspector {
  actor(actor: never, snapshot?: never): unknown;
  event(target: never, event: never, info?: never): unknown;
  snapshot(actor: never, snapshot: never, info?: never): unknown;
}

/** An inspector's adapter. Only `send` is documented, and without the rest it counts as connected. */
interface Adapter {
  send(message: unknown): unknown;
  status?: string;
  options?: { send?: unknown };
}

function referenceOf({ id, name, parent, chart }: MirroredActor): object {
  // The inspector names an actor by its config's id, but the chart's own id must stay for `#id` targets.
  const toJSON = chart && (() => ({ ...chart.config, context: undefined, options: undefined }));
  const config = { id: name, ...(toJSON && { toJSON }) };
  return { sessionId: id, _parent: parent && { sessionId: parent.id }, logic: { config } };
}

/** Uses the inspector's direct methods, because its `inspect` observer reads each actor only later. */
export function statelyOutlet(inspector: StatelyInspector, rootId: string): Outlet {
  const { adapter } = inspector as { adapter?: Adapter };
  const isConnected = (): boolean =>
    !!adapter?.options?.send || (adapter?.status !== 'disconnected' && adapter?.status !== 'closed');

  /** The methods take no root id. It is put in on the way out, so that the user's filters still apply. */
  const call = (method: keyof StatelyInspector, ...values: unknown[]): void => {
    const original = adapter && Object.getOwnPropertyDescriptor(adapter, 'send');
    const send = adapter?.send.bind(adapter);
    const withRoot = (message: unknown): unknown =>
      send?.(isObject(message) && 'sessionId' in message ? { ...message, rootId } : message);
    if (adapter) Reflect.set(adapter, 'send', withRoot);
    try {
      inspector[method](...(values as [never, never]));
    } finally {
      if (original) Reflect.defineProperty(adapter, 'send', original);
      else if (adapter) Reflect.deleteProperty(adapter, 'send');
    }
  };

  return {
    name: 'The Stately inspector',
    isConnected: isConnected(),
    onConnect(reaction) {
      let wasConnected = isConnected();
      if (adapter?.status === undefined) return () => {};
      return repeat(CONNECTION_CHECK, () => {
        const isNew = !wasConnected;
        wasConnected = isConnected();
        if (isNew && wasConnected) reaction();
      });
    },
    actor: (actor, snapshot) => call('actor', referenceOf(actor), snapshot),
    event: (target, event, source) => call('event', target.id, event, { source: source?.id }),
    snapshot: (actor, snapshot, event) => call('snapshot', actor.id, snapshot, { event }),
  };
}
