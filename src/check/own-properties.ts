import type { Child, KeyView } from '../bus/port.js';

/**
 * A key or a wait between two steps of its chart.
 * @example const isBusy = ({ members }: ChartView) => members > 0;
 */
export interface ChartView {
  /** The innermost state, such as `halfOpen.probing`. Parallel states are joined by `+`. */
  state: string;
  tags: string[];
  context: Record<string, unknown>;
  /** How many listeners, streams and waits are on the key. A wait has none. */
  members: number;
  /** The simulated time, in milliseconds. */
  time: number;
}

/**
 * One event that a chart was sent, whether or not it had an arrow for it.
 * @example const opens = ({ before, after }: ChartStep) => before.state !== 'open' && after.state === 'open';
 */
export interface ChartStep {
  before: ChartView;
  event: { type: string; [field: string]: unknown };
  after: ChartView;
}

/**
 * What must be true of each step. It fails by returning `false` or by throwing.
 * @example const keepsBusyKeys: ChartProperty = ({ event, after }) => event.type === 'done' || after.members === 0 || !after.tags.includes('drains');
 */
export type ChartProperty = (step: ChartStep) => boolean | void;

export const viewOf = ({ snapshot, subject }: Child, state: string, time: number): ChartView => ({
  state,
  tags: [...snapshot.tags],
  context: snapshot.context as Record<string, unknown>,
  members: (subject as Partial<KeyView>).members?.size ?? 0,
  time,
});

/** How a step goes against a property, if it does. */
export function breachOf(property: ChartProperty, step: ChartStep): string | undefined {
  const where = `"${step.before.state}" goes to "${step.after.state}" on "${step.event.type}"`;
  try {
    const answer: unknown = property(step);
    if (answer instanceof Promise) {
      answer.catch(() => {});
      return 'It returns a promise, but a property must be synchronous';
    }
    return answer === false ? `It is false when ${where}` : undefined;
  } catch (error) {
    return `It throws ${String(error)} when ${where}`;
  }
}
