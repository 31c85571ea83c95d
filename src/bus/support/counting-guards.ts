/** A guard that the bus implements from its name, such as `running >= 4` or `delivered in 1s < 5`. */
export interface CountingGuard {
  readonly counts: 'running' | 'held' | 'delivered' | 'age';
  /** For `delivered`, over how many milliseconds it counts. */
  readonly span: number;
  /** The number that it compares with. For `age`, that is in milliseconds. */
  readonly limit: number;
  readonly holdsFor: (count: number) => boolean;
}

const MILLISECONDS: Record<string, number> = { ms: 1, s: 1000, min: 60_000, h: 3_600_000 };
const SHAPE =
  /^(running|held|age|delivered(?= in ))(?: in (\d+)(ms|s|min|h))? ([<>])(=?) (\d+)(ms|s|min|h)?$/;

const inMilliseconds = (amount = '0', unit = 'ms'): number => Number(amount) * (MILLISECONDS[unit] as number);

/** Gives undefined for a name that is no counting guard. */
export function readCountingGuard(name: string): CountingGuard | undefined {
  const [, counts, span, spanUnit, sign, orEqual, amount, unit] = SHAPE.exec(name) ?? [];
  if (!counts || (counts === 'delivered') !== !!span || (counts === 'age') !== !!unit) return undefined;
  const limit = inMilliseconds(amount, unit);
  return {
    counts: counts as CountingGuard['counts'],
    span: inMilliseconds(span, spanUnit),
    limit,
    holdsFor: (count) => (count === limit ? !!orEqual : count < limit === (sign === '<')),
  };
}
