import fc, { type Arbitrary } from 'fast-check';

/** A working state of a key chart: its tag, and for some events the number of the state that they lead to. */
interface State {
  tag: string;
  arrows: Partial<Record<string, { to: number; guard: string | null; drops?: boolean }>>;
}

/** A key chart or a policy that judges broadcasts, as plain data. */
export interface TrafficChart {
  states: State[];
  deliversLast: boolean;
}

/** The chart's own event, which `bus.send` may send. */
export const OWN_EVENT = 'next';

const TRAFFIC = ['bus.broadcast', 'bus.success', 'bus.failure'];
const WORKING_STATES = 3;

const PLAIN_GUARDS = ['isHeard', 'isHolding', 'isSettled', 'isEmpty'];
const COUNTING_GUARDS = [
  'isLate',
  'running >= 2',
  'running < 1',
  'held > 1',
  'delivered in 10ms >= 2',
  'delivered in 20ms <= 1',
];

function chartsWith(guards: string[], moreArrows: object = {}): Arbitrary<TrafficChart> {
  const guard = fc.option(fc.constantFrom(...guards), { freq: 2 });
  // One past the working states is `draining`.
  const arrow = fc.record({ to: fc.constantFrom(0, 0, 0, 1, 1, 1, 2, 2, 2, WORKING_STATES), guard });
  const sometimes = fc.option(arrow, { freq: 2, nil: undefined });
  const state = fc.record({
    tag: fc.constantFrom('delivers', 'delivers', 'holds', 'holds', 'holdsLatest', 'refuses'),
    arrows: fc.record({
      ...Object.fromEntries(TRAFFIC.map((event) => [event, sometimes])),
      [OWN_EVENT]: arrow,
      after: sometimes,
      ...moreArrows,
    }),
  });
  return fc
    .record({
      states: fc.array(state, { minLength: WORKING_STATES, maxLength: WORKING_STATES }),
      deliversLast: fc.boolean(),
    })
    .filter(({ states }) => states.some(({ tag }) => tag === 'delivers'));
}

export const anyTrafficChart = chartsWith(PLAIN_GUARDS);

const to = fc.nat(WORKING_STATES - 1);

/** One that also counts, and looks at what it is offered. */
export const anyCountingChart = chartsWith([...PLAIN_GUARDS, ...COUNTING_GUARDS], {
  'bus.offer': fc.option(
    fc.record({
      to,
      guard: fc.constantFrom('isRepeat', 'age >= 10ms', 'held > 1', null),
      drops: fc.boolean(),
    }),
    { freq: 2, nil: undefined },
  ),
  'bus.expire': fc.option(fc.record({ to, guard: fc.constant('delivered in 10ms < 1') }), {
    freq: 2,
    nil: undefined,
  }),
});

/** The XState config. `tell` gets each `bus.` event that the chart is sent. */
export function configOf(
  { states, deliversLast }: TrafficChart,
  tell: (chart: string, event: object) => void,
  id = 'key',
): object {
  const report = ({ context, event }: { context: { key: string }; event: object }): void =>
    tell(`the ${id} chart of ${JSON.stringify(context.key)}`, event);
  const working = states.map(({ tag, arrows }, index) => {
    const arrowsOf = (event: string): { actions: unknown[] }[] =>
      [arrows[event] ?? []].flat().map(({ to, guard, drops }) => ({
        target: to < WORKING_STATES ? `state${to}` : 'draining',
        ...(guard && { guard }),
        actions: drops ? ['drop'] : [],
      }));
    const watched = [...TRAFFIC, ...(arrows['bus.offer'] ? ['bus.offer'] : [])].map((event) => [
      event,
      [...arrowsOf(event), { actions: [] }].map((each) => ({ ...each, actions: [report, ...each.actions] })),
    ]);
    const tags = ['admits', 'evictable', tag];
    const on = {
      ...Object.fromEntries(watched),
      [OWN_EVENT]: arrowsOf(OWN_EVENT),
      ...(arrows['bus.expire'] && { 'bus.expire': arrowsOf('bus.expire') }),
      join: {},
      done: 'draining',
      evict: 'done',
    };
    return [`state${index}`, { tags, on, after: { 10: arrowsOf('after') } }];
  });
  const draining = { tags: ['drains', ...(deliversLast ? ['delivers'] : [])], on: { drained: 'done' } };
  return {
    id,
    initial: 'state0',
    states: { ...Object.fromEntries(working), draining, done: { type: 'final' } },
  };
}
