import { attempt } from '../../bus/support/tasks.js';
import type { BusEvent } from '../../bus/api/event.js';
import type { Child, Note, Port } from '../../bus/port.js';
import { Alarm } from '../alarm.js';
import { actorOf, actorsOf, clipKeys, labelOf, lifeOf, waitOf } from '../labels.js';
import type { InspectOptions } from '../options.js';
import { preview } from '../preview.js';

/**
 * What `createInspector`, `createBrowserInspector` and the like of `@statelyai/inspect` return.
 * @example inspect(bus, createBrowserInspector());
 */
export interface StatelyInspector {
  actor(actor: never, snapshot?: never): unknown;
  event(target: never, event: never, info?: never): unknown;
  snapshot(actor: never, snapshot: never, info?: never): unknown;
}

let attachments = 0;

/** The real context holds the bus's internals, and a user's may hold secrets. */
function snapshotOf(child: Child): object {
  const { status, value } = child.snapshot as { status: string; value: unknown };
  const life = lifeOf(child);
  const wait = waitOf(child);
  const context = life
    ? { key: labelOf(child), members: life.members.size }
    : wait && { method: wait.call.method, keys: clipKeys(wait.keys), timeout: wait.call.options.timeout };
  return { status, value, context: context ?? {} };
}

/** Uses the inspector's direct methods, because its `inspect` observer reads each actor only later. */
export function attachStately(port: Port, inspector: StatelyInspector, options: InspectOptions): () => void {
  const alarm = new Alarm(options);
  const announced = new WeakSet<object>();
  const application = { sessionId: `quick-listener:${++attachments}` };

  const call = (method: keyof StatelyInspector, ...values: unknown[]): void =>
    attempt(
      () => inspector[method](...(values as [never, never])),
      (cause) => alarm.raise(new Error(`The Stately inspector's ${method}() threw.`, { cause })),
    );

  const announce = (child: Child): string => {
    const { sessionId } = actorOf(child);
    if (announced.has(child)) return sessionId;
    announced.add(child);
    const root = port.root();
    const _parent = root && root !== child ? { sessionId: announce(root) } : undefined;
    // The inspector names an actor by its config's id, but the chart's own id must stay for `#id` targets.
    const id = lifeOf(child) ? `key ${labelOf(child)}` : labelOf(child);
    const config = {
      id,
      toJSON: () => ({ ...child.chart.config, context: undefined, options: undefined }),
    };
    call('actor', { sessionId, _parent, logic: { config } }, snapshotOf(child));
    return sessionId;
  };

  /** Stands for the code that uses the bus, and takes what is addressed to no existing key. */
  const announceApplication = (): string => {
    if (!announced.has(application)) {
      announced.add(application);
      call('actor', { ...application, logic: { config: { id: options.name ?? 'bus' } } });
    }
    return application.sessionId;
  };

  const tell = (type: string, event: BusEvent | undefined, facts: object): void => {
    const outside = announceApplication();
    const lives = event?.keys?.flatMap((key) => port.lifeOf(key) ?? []) ?? [];
    const message = { type, ...(event && { id: event.id, keys: clipKeys(event.keys) }), ...facts };
    for (const key of lives.length > 0 ? lives.map(({ child }) => announce(child)) : [outside]) {
      const [source, target] = type === 'broadcast' ? [outside, key] : [key, outside];
      call('event', target, message, { source });
    }
  };

  const show = (note: Note): void => {
    if (note.type === 'spawn') return;
    if (note.type === 'step') {
      const event = { type: note.cause?.type ?? 'xstate.init' };
      return call('snapshot', announce(note.child), snapshotOf(note.child), { event });
    }
    if (!('event' in note) || /^(turn|outcome|unheard|link|verdict|resend)$/.test(note.type)) return;
    const { event } = note;
    const copy = (value: unknown): unknown => preview(value, event, options.redact);
    if (note.type === 'delivered') tell(note.type, event, { reached: note.reached });
    else if (note.type === 'response')
      tell(note.type, event, { [note.isError ? 'error' : 'data']: copy(note.value) });
    else if ('error' in note) tell(note.type, event, { error: copy(note.error) });
    else if (note.type !== 'broadcast') tell(note.type, event, {});
    else {
      const { type } = note.event;
      tell(note.type, event, { kind: type, ...(type !== 'done' && { [type]: copy(note.event[type]) }) });
    }
  };

  const detach = port.observe(show);
  for (const child of actorsOf(port)) announce(child);
  return detach;
}
