// Runs the model's copies of policies on XState alone. The guards and the action that the bus gives a chart are written
// here again from the specification, so that the model shares none of them with the bus.
import { createActor, createMachine, type AnyStateMachine, type AnyStateNode } from 'xstate';
import { getStateNodes } from 'xstate/graph';
import type { ChartEvent } from '../model/gates.js';
import type { Policy, PolicyChart, PolicyList } from '../model/policies.js';

interface Step {
  context: { policy: Policy };
  event: ChartEvent;
}

type Guard = (step: Step) => boolean;

const UNITS = { ms: 1, s: 1_000, min: 60_000, h: 3_600_000 };
const TIME = '\\d+(?:ms|s|min|h)';
const COUNTING_GUARD = new RegExp(`^(running|held|age|delivered)(?: in (${TIME}))? ([<>]=?) (${TIME}|\\d+)$`);

function amountOf(text: string): number {
  const unit = text.replace(/\d+/, '') as keyof typeof UNITS | '';
  return Number.parseInt(text) * (unit ? UNITS[unit] : 1);
}

/** Reads a name such as `delivered in 1s >= 5`. */
function readCountingGuard(
  name: string,
): { counts: string; span: number; accepts(amount: number): boolean } | undefined {
  const [, counts, span = '0', sign = '', limit = ''] = COUNTING_GUARD.exec(name) ?? [];
  const accepts = (amount: number): boolean =>
    amount === amountOf(limit) ? sign.endsWith('=') : amount < amountOf(limit) === sign.startsWith('<');
  return counts ? { counts, span: amountOf(span), accepts } : undefined;
}

const configOf = (chart: object): AnyStateMachine['config'] =>
  (chart as Partial<AnyStateMachine>).config ?? (chart as never);

const arrowsOf = ({ transitions, always = [] }: AnyStateNode) => [...transitions.values(), always].flat();

/** A guard's own name, and those inside a combination such as `not(…)`. */
function namesIn(guard: unknown): string[] {
  if (typeof guard === 'string') return [guard];
  const { type, guards = [] } = Object(guard) as { type?: string; guards?: unknown[] };
  return [...(type ? [type] : []), ...guards.flatMap(namesIn)];
}

function guardsOf(names: string[]): Record<string, Guard> {
  const isHeard: Guard = ({ event }) => (event.reached as number) > 0 && !event.late;
  const guards: Record<string, Guard> = {
    isHeard,
    isFailure: isHeard,
    isEmpty: () => false,
    isHolding: ({ context }) => context.policy.held.length > 0,
    isSettled: ({ context }) => context.policy.running.length === 0,
    isLate: ({ event }) => event.late === true,
    isRepeat: ({ event }) => 'previous' in event && Object.is(event.data, event.previous),
  };
  for (const name of names) {
    const counting = readCountingGuard(name);
    if (!counting) continue;
    guards[name] = ({ context: { policy }, event }) => {
      policy.world.cite('counting-guards');
      const amounts: Record<string, number> = {
        running: policy.running.length,
        held: policy.held.length,
        delivered: policy.countDeliveredIn(counting.span),
        age: (event.age as number | undefined) ?? 0,
      };
      return counting.accepts(amounts[counting.counts] as number);
    };
  }
  return guards;
}

const topStateOf = (value: string | object): string =>
  typeof value === 'string' ? value : (Object.keys(value)[0] as string);

function nameOf(chart: object): string {
  const { meta, id = 'policy' } = configOf(chart) as { meta?: { name?: string }; id?: string };
  return meta?.name ?? (['key', 'response'].includes(id) ? 'policy' : id);
}

function policyChartOf(chart: object): PolicyChart {
  const machine: AnyStateMachine = createMachine({
    ...configOf(chart),
    context: ({ input }: { input: object }) => input,
  } as never);
  const arrows = [machine.root, ...getStateNodes(machine.root)].flatMap(arrowsOf);
  const [events, guards] = [
    arrows.map(({ eventType }) => eventType),
    arrows.flatMap(({ guard }) => namesIn(guard)),
  ];
  const own = (chart as Partial<AnyStateMachine>).implementations;
  const drop = ({ context }: Step): void => void (context.policy.isDropping = true);
  const provided = machine.provide({
    guards: { ...guardsOf(guards), ...own?.guards },
    actions: { drop, ...own?.actions },
  } as never);
  return {
    name: nameOf(chart),
    events,
    firstState: machine.config.initial as string,
    run(policy) {
      const { clock: time } = policy.world;
      const delays: ReturnType<typeof time.setTimeout>[] = [];
      const clock = {
        setTimeout: (fire: () => void, milliseconds: number) =>
          delays[delays.push(time.setTimeout(fire, milliseconds)) - 1],
        clearTimeout: (timer: never) => time.clearTimeout(timer),
      };
      const actor = createActor(provided, { clock, input: { key: policy.key, policy } });
      actor.subscribe(() => policy.follow());
      return {
        events,
        countingGuards: guards.flatMap((name) => readCountingGuard(name) ?? []),
        get state() {
          return topStateOf(actor.getSnapshot().value as string);
        },
        get value() {
          return actor.getSnapshot().value as unknown;
        },
        get isOver() {
          return actor.getSnapshot().status !== 'active';
        },
        hasTag: (tag) => actor.getSnapshot().hasTag(tag),
        hasDelay: () => delays.some((timer) => time.timers.has(timer)),
        send(event) {
          if (!this.isOver) actor.send(event);
        },
        start: () => void actor.start(),
        stop: () => void actor.stop(),
      };
    },
  };
}

/** The first of a list, if it is a response chart such as `retry`. */
export const retryIn = ([first]: readonly object[] = []): object | undefined =>
  first && configOf(first).id === 'response' ? first : undefined;

/** One list of the option `policies`, for the model. */
export function policyListOf(charts: readonly object[]): PolicyList {
  const retry = retryIn(charts);
  return { retryName: retry && nameOf(retry), charts: charts.slice(retry ? 1 : 0).map(policyChartOf) };
}
