import { checkOptions, isAmount, type Rule } from '../bus/api/check-options.js';
import { badInput } from '../bus/api/describe.js';

/** The longest that a diagram can hold: over 30,000 years. */
export const LONGEST_DELAY = 1e15 - 1;

/** Rounds up, since a diagram holds whole milliseconds and `1000 / 60` is a fair thing to ask for. */
export function readDelay(subject: string, given: unknown): number {
  if (isAmount(given) && given <= LONGEST_DELAY) return Math.ceil(given);
  throw badInput(subject, 'a number of milliseconds from 0, and below 1e15', given);
}

/** A recipe that counts with a state for each number needs a small bound. */
export function readCount(subject: string, given: unknown, most = Number.MAX_SAFE_INTEGER): number {
  if (isAmount(given) && Number.isInteger(given) && given >= 1 && given <= most) return given;
  throw badInput(
    subject,
    `a whole number from 1${most < Number.MAX_SAFE_INTEGER ? ` to ${most}` : ''}`,
    given,
  );
}

/** Refuses all but an object whose options fit `rules` or are among `numbers`, which the caller reads. */
export function checkNames(
  recipe: string,
  options: object,
  numbers: readonly string[],
  rules: Record<string, Rule> = {},
): void {
  const anything: Rule = ['', () => true];
  checkOptions(recipe, options, { ...Object.fromEntries(numbers.map((name) => [name, anything])), ...rules });
}
