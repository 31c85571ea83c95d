import { printTime } from '../../diagram/time.js';

/**
 * One row of a timeline: what a program did, and what a bus with each chart made of it.
 * @example for (const { time, action, results } of comparison.timeline) console.log(time, action, results);
 */
export interface TimelineStep {
  /** The simulated time, in milliseconds. */
  time: number;
  /** Such as `broadcast 2`. Broadcasts and requests are numbered from 1. */
  action: string;
  /** For each chart, what a program can see, such as `refuses 2`. It is empty if that is nothing. */
  results: string[];
  /** For each chart, the state that it is in afterwards. */
  states: string[];
}

export const TIME_PASSES = 'time passes';

/** A timeline that is longer is cut in the middle. */
const MOST_ROWS = 40;

export const printMoment = (time: number): string =>
  time > 0 && Number.isInteger(time) ? printTime(time) : `${time}ms`;

/** Such as `1, 3` or `1 to 5`. */
export function printNumbers(numbers: readonly number[]): string {
  const [first = 0] = numbers;
  const isRange = numbers.length > 2 && numbers.every((number, index) => number === first + index);
  return isRange ? `${first} to ${numbers.at(-1)}` : numbers.join(', ');
}

/** A table with a column for each chart. A state is shown where it changes. */
export function printTimeline(steps: readonly TimelineStep[], titles: readonly string[]): string[] {
  const rows = steps.flatMap(({ time, action, results, states }, index) => {
    const cells = results.map((result, column) => {
      const state = states[column];
      const move = state && state !== steps[index - 1]?.states[column] ? `[${state}]` : '';
      return `${result} ${move}`.trim();
    });
    // The next row's time says as much.
    if (action === TIME_PASSES && cells.join('') === '') return [];
    return [[printMoment(time), action, ...cells.map((cell) => cell || '-')]];
  });
  const surplus = rows.length - MOST_ROWS;
  if (surplus > 1) rows.splice(MOST_ROWS / 2, surplus, ['', `(${surplus} more steps)`]);
  const table = [['Time', 'What happens', ...titles], ...rows];
  const widthOf = (column: number): number => Math.max(...table.map((row) => row[column]?.length ?? 0));
  return table.map((row) =>
    row
      .map((cell, column) => cell.padEnd(widthOf(column)))
      .join('   ')
      .trimEnd(),
  );
}
