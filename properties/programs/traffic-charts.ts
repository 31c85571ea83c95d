import fc, { type Arbitrary } from 'fast-check';

/** A working state of a key chart: its tag, and for some events the number of the state that they lead to. */
interface State {
  tag: string;
  arrows: Partial<Record<string, { to: number; guard: string | null }>>;
}

/** A key chart that sees traffic, as plain data. */
export interface TrafficChart {
  states: State[];
  deliversLast: boolean;
}

/** The chart's own event, which `bus.send` may send. */
export const OWN_EVENT = 'next';

const TRAFFIC = ['bus.broadcast', 'bus.success', 'bus.failure'];
const WORKING_STATES = 3;

const guard = fc.constantFrom(null, null, null, null, 'isHeard', 'isHolding', 'isSettled', 'isEmpty');
// One past the working states is `draining`.
const arrow = fc.record({ to: fc.constantFrom(0, 0, 0, 1, 1, 1, 2, 2, 2, WORKING_STATES), guard });
const sometimes = fc.option(arrow, { freq: 2, nil: undefined });
const state = fc.record({
  tag: fc.constantFrom('delivers', 'delivers', 'holds', 'holds', 'holdsLatest', 'refuses'),
  arrows: fc.record({
    ...Object.fromEntries(TRAFFIC.map((event) => [event, sometimes])),
    [OWN_EVENT]: arrow,
    after: sometimes,
  }),
});

export const anyTrafficChart: Arbitrary<TrafficChart> = fc
  .record({
    states: fc.array(state, { minLength: WORKING_STATES, maxLength: WORKING_STATES }),
    deliversLast: fc.boolean(),
  })
  .filter(({ states }) => states.some(({ tag }) => tag === 'delivers'));

/** The XState config. `tell` gets each `bus.` event that the chart is sent. */
export function configOf(
  { states, deliversLast }: TrafficChart,
  tell: (key: string, event: object) => void,
): object {
  const actions = ({ context, event }: { context: { key: string }; event: object }): void =>
    tell(context.key, event);
  const working = states.map(({ tag, arrows }, index) => {
    const arrowsOf = (event: string): object[] =>
      [arrows[event] ?? []].flat().map(({ to, guard }) => ({
        target: to < WORKING_STATES ? `state${to}` : 'draining',
        ...(guard && { guard }),
      }));
    const watched = TRAFFIC.map((event) => [
      event,
      [...arrowsOf(event), {}].map((each) => ({ ...each, actions })),
    ]);
    const tags = ['admits', 'evictable', tag];
    const on = {
      ...Object.fromEntries(watched),
      [OWN_EVENT]: arrowsOf(OWN_EVENT),
      join: {},
      done: 'draining',
      evict: 'done',
    };
    return [`state${index}`, { tags, on, after: { 10: arrowsOf('after') } }];
  });
  const draining = { tags: ['drains', ...(deliversLast ? ['delivers'] : [])], on: { drained: 'done' } };
  return {
    id: 'key',
    initial: 'state0',
    states: { ...Object.fromEntries(working), draining, done: { type: 'final' } },
  };
}
