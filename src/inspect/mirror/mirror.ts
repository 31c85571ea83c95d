import type { BusEvent } from '../../bus/api/event.js';
import type { Child, Note, Port } from '../../bus/port.js';
import { attempt } from '../../bus/support/tasks.js';
import { Alarm } from '../alarm.js';
import { actorOf, actorsOf, clipKeys, labelOf, lifeOf, waitOf } from '../labels.js';
import type { InspectOptions } from '../options.js';
import { preview } from '../preview.js';

const MOST_HELD = 200;

export interface MirroredActor {
  readonly id: string;
  readonly name: string;
  readonly parent?: MirroredActor | undefined;
  /** None for the actor that stands for the user's code. */
  readonly chart?: Child['chart'];
}

export interface MirroredSnapshot {
  readonly status: string;
  readonly value: unknown;
  readonly context: object;
}

export interface MirroredEvent {
  readonly type: string;
}

/** Somebody else's inspector, in the terms that they all share. */
export interface Outlet {
  /** Its name in an error message. */
  readonly name: string;
  readonly isConnected: boolean;
  /** Calls back each time that a window connects, which knows no actor. Returns the cancellation. */
  onConnect(reaction: () => void): () => void;
  actor(actor: MirroredActor, snapshot: MirroredSnapshot | undefined): void;
  event(target: MirroredActor, event: MirroredEvent, source?: MirroredActor): void;
  snapshot(actor: MirroredActor, snapshot: MirroredSnapshot, event: MirroredEvent): void;
}

/** An actor, and how it stood when something happened to it. */
type Sighting = readonly [actor: MirroredActor, snapshot?: MirroredSnapshot];

/** The real context holds the bus's internals, and a user's may hold secrets. */
function snapshotOf(child: Child): MirroredSnapshot {
  const { status, value } = child.snapshot as { status: string; value: unknown };
  const life = lifeOf(child);
  const wait = waitOf(child);
  const context = life
    ? { key: labelOf(child), members: life.members.size }
    : wait && { method: wait.call.method, keys: clipKeys(wait.keys), timeout: wait.call.options.timeout };
  return { status, value, context: context ?? {} };
}

/** What a note about traffic says besides its type, or nothing if it is not shown. */
function factsOf(note: Note, redact: InspectOptions['redact']): object | undefined {
  const copy = (value: unknown, event: BusEvent | undefined): unknown => preview(value, event, redact);
  switch (note.type) {
    case 'broadcast': {
      const { type } = note.event;
      return { kind: type, ...(type !== 'done' && { [type]: copy(note.event[type], note.event) }) };
    }
    case 'delivered':
      return { reached: note.reached };
    case 'response':
      return { [note.isError ? 'error' : 'data']: copy(note.value, note.event) };
    case 'failure':
    case 'unhandled':
      return { error: copy(note.error, note.event) };
    case 'mismatch':
    case 'dropped':
      return {};
    default:
      return undefined;
  }
}

/** Shows a bus's actors and traffic in an outlet. Its first registry has the id `rootId`. Returns the detaching. */
export function mirror(port: Port, outlet: Outlet, rootId: string, options: InspectOptions): () => void {
  const alarm = new Alarm(options);
  const actors = new WeakMap<Child, MirroredActor>();
  /** Stands for the code that uses the bus, and takes what is addressed to no existing key. */
  const application: Sighting = [{ id: `${rootId}:application`, name: options.name ?? 'bus' }];
  /** Kept here until a window connects, since the inspectors' own buffers let traffic push the actors out. */
  const held: (() => void)[] = [];
  let announced = new WeakSet<MirroredActor>();
  let isConnected = outlet.isConnected;
  let hasRoot = false;

  const safely = (task: () => void): void =>
    attempt(task, (cause) => alarm.raise(new Error(`${outlet.name} threw.`, { cause })));

  const send = (message: () => void): void => {
    if (isConnected) safely(message);
    else if (held.push(message) > MOST_HELD) held.shift();
  };

  const sight = (child: Child): Sighting => {
    if (!actors.has(child)) {
      const root = port.root();
      const parent = root && root !== child ? sight(root)[0] : undefined;
      const id = hasRoot ? actorOf(child).sessionId : rootId;
      const name = lifeOf(child) ? `key ${labelOf(child)}` : labelOf(child);
      hasRoot = true;
      actors.set(child, { id, name, parent, chart: child.chart });
    }
    return [actors.get(child) as MirroredActor, snapshotOf(child)];
  };

  const announce = ([actor, snapshot]: Sighting): MirroredActor => {
    if (announced.has(actor)) return actor;
    announced.add(actor);
    if (actor.parent) announce([actor.parent, { status: 'active', value: 'open', context: {} }]);
    outlet.actor(actor, snapshot);
    return actor;
  };

  const showStep = (child: Child, type: string | undefined): void => {
    const sighting = sight(child);
    // Only the type, since the rest of a chart's event is payloads and internals.
    const event = { type: type ?? 'xstate.init' };
    send(() => {
      const actor = announce(sighting);
      if (type) outlet.event(actor, event);
      outlet.snapshot(actor, sighting[1] as MirroredSnapshot, event);
    });
  };

  const show = (note: Note): void => {
    if (note.type === 'step') return showStep(note.child, note.cause?.type);
    const facts = factsOf(note, options.redact);
    if (!facts) return;
    const { type, event } = note as { type: string; event?: BusEvent };
    const message = { type, ...(event && { id: event.id, keys: clipKeys(event.keys) }), ...facts };
    const keys = (event?.keys ?? [])
      .flatMap((key) => port.lifeOf(key) ?? [])
      .map(({ child }) => sight(child));
    for (const key of keys.length > 0 ? keys : [application]) {
      send(() => {
        const [outside, inside] = [announce(application), announce(key)];
        if (type === 'broadcast') outlet.event(inside, message, outside);
        else outlet.event(outside, message, inside);
      });
    }
  };

  const catchUp = (): void => {
    isConnected = true;
    announced = new WeakSet();
    for (const child of actorsOf(port)) safely(() => announce(sight(child)));
    held.splice(0).forEach(safely);
  };

  const stopObserving = port.observe(show);
  const stopListening = outlet.onConnect(catchUp);
  if (isConnected) catchUp();
  return () => {
    stopObserving();
    stopListening();
    // The inspector may have a buffer, for a window that is yet to connect.
    if (!isConnected) catchUp();
  };
}
