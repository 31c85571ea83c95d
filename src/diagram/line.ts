import { describe } from '../bus/api/describe.js';
import { QuickListenerTypeError } from '../bus/api/errors.js';

/** A line of the user's file, trimmed and with single spaces. */
export interface Line {
  /** Counted from 1 in the whole file, with any Markdown around the diagram. */
  readonly number: number;
  readonly text: string;
}

/** Finds a statement that has strayed among text that is not read. */
export const LIKE_STATEMENT = /^(\[\*\]|[\p{L}\p{N}_]+) ?(--> ?[\p{L}[]|: ?(tags |(entry|exit) ?\/))/u;

export function refuseLine({ number, text }: Line, problem: string): never {
  const quote = text === '' ? '' : ` (${describe(text)})`;
  const error = new QuickListenerTypeError(`The diagram is refused at line ${number}${quote}: ${problem}.`);
  throw Object.assign(error, { line: number });
}
