/** The stretch of time that the timelines show. */
export interface Axis {
  from: number;
  to: number;
}

/** What happened last is fitted, or a burst after a quiet hour would be a sliver again. */
const LONGEST_FIT = 30_000;
/** Room at each end, as a share of the whole, so that the first and last states can be seen. */
const MARGIN = { before: 0.02, after: 0.06 };

export const SPANS = ['fit', 'all', 30_000, 120_000, 600_000] as const;

export type Span = (typeof SPANS)[number];

/** `moment` is where the slider is, if it has been moved. */
export function axisOf(span: Span, moments: Float64Array, now: number, moment: number | undefined): Axis {
  const last = moments.at(-1) ?? now;
  if (typeof span === 'number') return { from: (moment ?? now) - span, to: moment ?? now };
  const isRecent = span === 'fit' && (moment ?? last) >= last - LONGEST_FIT;
  const first = (isRecent ? moments.find((at) => at >= last - LONGEST_FIT) : moments[0]) ?? now;
  const length = Math.max(last - first, 0.1);
  return { from: first - length * MARGIN.before, to: first + length * (1 + MARGIN.after) };
}
