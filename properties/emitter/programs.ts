// Generated programs for an event emitter, and what can be seen of one that runs.
import fc from 'fast-check';

type Listener = (this: unknown, ...list: unknown[]) => unknown;
type Name = string | symbol | number;

/** The methods that Node's emitter and ours share. */
export interface Subject {
  on(name: Name, listener: Listener): unknown;
  addListener(name: Name, listener: Listener): unknown;
  once(name: Name, listener: Listener): unknown;
  prependListener(name: Name, listener: Listener): unknown;
  prependOnceListener(name: Name, listener: Listener): unknown;
  off(name: Name, listener: Listener): unknown;
  removeListener(name: Name, listener: Listener): unknown;
  removeAllListeners(name?: Name): unknown;
  emit(name: Name, ...list: unknown[]): boolean;
  listeners(name: Name): unknown[];
  rawListeners(name: Name): unknown[];
  listenerCount(name: Name, listener?: Listener): number;
  eventNames(): unknown[];
  setMaxListeners(count: number): unknown;
}

const ORDINARY_NAMES: Name[] = [
  'a',
  'b',
  'error',
  '__proto__',
  '*',
  7,
  Symbol('s'),
  Symbol('s'),
  Symbol.for('r'),
];
const ALL_NAMES = [...ORDINARY_NAMES, 'newListener', 'removeListener'];
const VALUES = [0, 'text', null, [1, 2], { $arguments: [1, 2] }, new Error('an argument'), undefined];
const LISTENERS = 4;

const ADDING = ['on', 'addListener', 'once', 'prependListener', 'prependOnceListener'] as const;

export type Step =
  | { method: (typeof ADDING)[number] | 'off' | 'removeListener'; name: Name; listener: number }
  | { method: 'emit'; name: Name; list: unknown[] }
  | { method: 'removeAllListeners'; names: Name[] }
  | { method: 'look'; name: Name; listener: number };

export interface Program {
  steps: Step[];
  /** What each listener does on its first calls. */
  bodies: { steps: Step[]; throws: boolean }[];
}

export interface Features {
  /** Listeners add and remove listeners. */
  changesInside?: boolean;
  emitsInside?: boolean;
  throws?: boolean;
  /** There are listeners of `newListener` and `removeListener`. */
  metaEvents?: boolean;
}

function stepsOf(names: Name[], emits: boolean, maxLength: number): fc.Arbitrary<Step[]> {
  // Most steps are on two names, so that they meet.
  const name = fc.oneof(
    { arbitrary: fc.constantFrom('a', 'b'), weight: 2 },
    { arbitrary: fc.constantFrom(...names), weight: 1 },
  );
  const listener = fc.nat(LISTENERS - 1);
  // A lone `undefined` arrives as no argument, which is a listed difference.
  const list = fc
    .array(fc.constantFrom(...VALUES), { maxLength: 3 })
    .filter((all) => all.length !== 1 || all[0] !== undefined);
  const step = fc.oneof(
    { weight: 6, arbitrary: fc.record({ method: fc.constantFrom(...ADDING), name, listener }) },
    { weight: 3, arbitrary: fc.record({ method: fc.constantFrom('off', 'removeListener'), name, listener }) },
    { weight: emits ? 6 : 0, arbitrary: fc.record({ method: fc.constant('emit'), name, list }) },
    {
      weight: 1,
      arbitrary: fc.record({
        method: fc.constant('removeAllListeners'),
        names: fc.array(name, { maxLength: 1 }),
      }),
    },
    { weight: 1, arbitrary: fc.record({ method: fc.constant('look'), name, listener }) },
  );
  return fc.array(step, { maxLength, size: 'max' });
}

export function programs({
  changesInside,
  emitsInside,
  throws,
  metaEvents,
}: Features): fc.Arbitrary<Program> {
  const names = metaEvents ? ALL_NAMES : ORDINARY_NAMES;
  const body = fc.record({
    steps: stepsOf(names, emitsInside === true, changesInside ? 3 : 0),
    throws: throws ? fc.boolean() : fc.constant(false),
  });
  return fc.record({
    steps: stepsOf(names, true, 30),
    bodies: fc.array(body, { minLength: LISTENERS, maxLength: LISTENERS }),
  });
}

/** So that listeners that emit to each other come to an end. */
const CALLS_WITH_A_BODY = 3;

/** Runs a program, and gives every call of a listener and every result, in order. */
export function run(emitter: Subject, { steps, bodies }: Program): unknown[] {
  const seen: unknown[] = [];
  const listeners = bodies.map((body, index): Listener => {
    let calls = 0;
    return function (...list) {
      seen.push({ called: index, list: list.map(label), isThisRight: this === emitter });
      if (calls++ < CALLS_WITH_A_BODY) body.steps.forEach(take);
      if (body.throws) throw new Error(`listener ${index}`);
    };
  });

  /** Node passes `removeListener` the wrapper of a `once` in some cases and the function in others. */
  function label(value: unknown): unknown {
    if (typeof value !== 'function') return value;
    return `listener ${listeners.indexOf((value as { listener?: Listener }).listener ?? (value as Listener))}`;
  }

  function resultOf(step: Step): unknown {
    if (step.method === 'emit') return emitter.emit(step.name, ...step.list);
    if (step.method === 'removeAllListeners') return emitter.removeAllListeners(...step.names) === emitter;
    const listener = listeners[step.listener] as Listener;
    if (step.method !== 'look') return emitter[step.method](step.name, listener) === emitter;
    return {
      listeners: emitter.listeners(step.name).map((each) => listeners.indexOf(each as Listener)),
      areWrapped: emitter.rawListeners(step.name).map((each) => !listeners.includes(each as Listener)),
      counts: [emitter.listenerCount(step.name), emitter.listenerCount(step.name, listener)],
      names: emitter.eventNames(),
    };
  }

  function take(step: Step): void {
    try {
      seen.push({ [step.method]: resultOf(step) });
    } catch (error) {
      const { code, context, message } = error as Error & { code?: string; context?: unknown };
      seen.push({ threw: code ? [code, context] : message });
    }
  }

  emitter.setMaxListeners(0);
  steps.forEach(take);
  return seen;
}
