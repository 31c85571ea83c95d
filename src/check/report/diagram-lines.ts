import { readLabels } from '../../diagram/label.js';
import type { Line } from '../../diagram/line.js';
import { expectationOn, withShortTimes } from '../../diagram/purpose.js';
import { unwrap } from '../../diagram/unwrap.js';

/** The line of a state's `nth` arrow for an event, or else of the state itself. */
export type FindLine = (state: string, trigger?: string, nth?: number) => number | undefined;

/** An arrow, or a transition that is written inside its state. The group is its label. */
const TRANSITION = /^(?:(?::::[\w-]+)? ?-->[^:]*(?::::[\w-]+ ?)?:| ?: ?on )(.*?);?$/;

function triggersOf(line: Line, rest: string): string[] {
  const [, label] = TRANSITION.exec(rest) ?? [];
  try {
    return readLabels(line, label?.trim() ?? '').map(({ trigger: { field, key } }) =>
      field === 'on' ? key : field === 'after' ? `after ${key}` : field,
    );
  } catch {
    // Prose that only looks like a transition.
    return [];
  }
}

export function lineFinder(diagram: string | Uint8Array): FindLine {
  const { statements } = unwrap(diagram);
  return (state, trigger, nth = 0) => {
    // In a diagram, no two states have one name.
    const name = state.split(/[.+]/).at(-1) as string;
    const mentions = statements.filter(({ text }) => text.split(/[^\p{L}\p{M}\p{N}_]+/u).includes(name));
    const own = mentions
      .map((line) => ({ line, rest: line.text.slice(name.length) }))
      .filter(({ line, rest }) => line.text.startsWith(name) && /^[ :-]/.test(rest));
    const found =
      own.filter(({ line, rest }) => trigger !== undefined && triggersOf(line, rest).includes(trigger))[
        nth
      ] ??
      own.find(({ rest }) => /^ ?: ?tags /.test(rest)) ??
      own[0];
    return (found?.line ?? mentions[0])?.number;
  };
}

/** The line of each expectation, by its text as written and as a report has it. */
export function expectationLines(diagram: string | Uint8Array): Map<string, Line> {
  const lines = new Map<string, Line>();
  for (const line of unwrap(diagram).comments) {
    const text = expectationOn(line);
    if (text !== undefined) lines.set(text, line).set(withShortTimes(text), line);
  }
  return lines;
}
