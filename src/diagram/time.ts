const UNITS: readonly (readonly [printed: string, milliseconds: number, ...others: string[]])[] = [
  ['h', 3_600_000, 'hour', 'hours'],
  ['min', 60_000, 'minute', 'minutes'],
  ['s', 1000, 'sec', 'second', 'seconds'],
  ['ms', 1, 'millisecond', 'milliseconds'],
];

/** The whole milliseconds in a text like `250`, `1.5s` or `10 minutes`, if it is one. */
export function readTime(text: string): number | undefined {
  // Three decimals are refused because "30.000" is thirty thousand in half the world.
  const [, amount, unit] = /^(\d+(?:\.\d{1,2})?) ?([a-z]*)$/.exec(text) ?? [];
  const scale = unit === '' ? 1 : UNITS.find((spellings) => spellings.includes(unit as string))?.[1];
  const milliseconds = Number((Number(amount) * (scale ?? NaN)).toPrecision(15));
  return milliseconds < 1e15 && Number.isInteger(milliseconds) ? milliseconds : undefined;
}

/** A time in the largest unit that divides it. */
export function printTime(milliseconds: number): string {
  const unit = UNITS.find(([, scale]) => milliseconds >= scale && milliseconds % scale === 0);
  return unit ? `${milliseconds / unit[1]}${unit[0]}` : `${milliseconds}`;
}
