import type { AnyStateNode, AnyTransitionDefinition } from 'xstate';
import { isOwnGuard } from './report/oddities.js';
import type { Departure } from './report/report.js';
import { nodesOf, transitionsOf, type AdoptedChart, type ChartKind } from '../bus/port.js';

export type Arrow = AnyTransitionDefinition;

type Guard = (...parameters: unknown[]) => unknown;

/** A guard of the user's, which the check cannot steer by making calls. */
export interface OwnGuard {
  readonly name: string;
  /** What it has answered when left to itself. */
  readonly answers: Set<boolean>;
}

/** A combination such as `not(…)` is XState's to work out. One that takes no argument cannot depend on the run. */
const isSteerable = (guard: unknown): guard is Guard =>
  typeof guard === 'function' && !('check' in guard) && guard.length > 0;

/**
 * What a guard says of a response that is no failure, if it looks at the response. Such a guard mostly sorts errors, as by
 * their class, and to force it would be to treat a good answer as one of them.
 */
function verdictOnAnswer(guard: Guard, [step, ...rest]: unknown[]): boolean | undefined {
  const { event, context } = step as {
    event: { type: string; isError?: boolean };
    context: { method?: string };
  };
  if (event.type !== 'respond' || (event.isError && context.method === 'request')) return undefined;
  let hasLooked = false;
  const watched = new Proxy(event, {
    get(target, field): unknown {
      hasLooked ||= field !== 'type';
      return Reflect.get(target, field);
    },
  });
  const answer = Boolean(guard({ ...(step as object), event: watched }, ...rest));
  return hasLooked ? answer : undefined;
}

export const pathOf = (node: AnyStateNode): string => node.path.join('.');

/** An arrow's event as a diagram has it, but with a delay in milliseconds. */
export const triggerOf = ({ eventType }: Arrow): string =>
  eventType
    .replace(/^xstate\.after\.([^.]+)\..*/, 'after $1')
    .replace(/^xstate\.done\.state\..*/, 'onDone') || 'always';

/** Where an arrow is drawn. */
export function placeOf(arrow: Arrow): NonNullable<Departure['arrow']> {
  const nth = arrow.source.transitions.get(arrow.eventType)?.indexOf(arrow) ?? 0;
  return { state: pathOf(arrow.source), trigger: triggerOf(arrow), ...(nth > 0 && { nth }) };
}

/** Wires a chart that has been adopted for a check, so that its arrows tell when they are taken and its guards can be forced. */
export class Probe {
  readonly chart: AdoptedChart;
  readonly arrows: Arrow[];
  readonly taken = new Set<Arrow>();
  readonly guards: OwnGuard[] = [];
  /** The answers that some guards must give, whatever they would say. */
  forced: ReadonlyMap<OwnGuard, boolean> = new Map();
  /** For each actor, the arrow that it took last. */
  readonly lastArrows = new WeakMap<object, Arrow>();

  constructor(kind: ChartKind, chart: AdoptedChart) {
    // Cached steps come from a second machine, which is not wired.
    this.chart = { ...chart, steps: undefined };
    const { root, implementations } = chart.machine;
    const named = implementations.guards as Record<string, unknown>;
    for (const [name, guard] of Object.entries(named)) {
      if (isSteerable(guard) && isOwnGuard(kind, name, guard)) named[name] = this.#steered(name, guard);
    }
    const inline = new Map<Guard, Guard>();
    this.arrows = nodesOf(root).flatMap(transitionsOf);
    for (const arrow of this.arrows) {
      const { guard, actions } = arrow;
      const mark = ({ self }: { self: object }): void => {
        this.taken.add(arrow);
        this.lastArrows.set(self, arrow);
      };
      arrow.actions = [mark, ...actions] as never;
      if (!isSteerable(guard)) continue;
      const name = `${triggerOf(arrow)} in ${pathOf(arrow.source)}`;
      if (!inline.has(guard)) inline.set(guard, this.#steered(name, guard));
      arrow.guard = inline.get(guard) as never;
    }
  }

  /** Whether an arrow runs an action of the chart's own. */
  hasActions(arrow: Arrow): boolean {
    return arrow.actions.length > 1;
  }

  #steered(name: string, guard: Guard): Guard {
    const own: OwnGuard = { name, answers: new Set() };
    this.guards.push(own);
    return (...parameters) => {
      const forced = this.forced.get(own);
      if (forced !== undefined) return verdictOnAnswer(guard, parameters) ?? forced;
      const answer = Boolean(guard(...parameters));
      own.answers.add(answer);
      return answer;
    };
  }
}
