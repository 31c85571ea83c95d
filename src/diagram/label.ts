import { describe } from '../bus/api/describe.js';
import { refuseLine, type Line } from './line.js';
import { faultOfName, type Sort } from './names.js';
import { printTime, readTime } from './time.js';

/** What sets a transition off, named after the field of an XState config that holds it. */
export type Trigger =
  | { readonly field: 'on'; readonly key: string }
  | { readonly field: 'after'; readonly key: string }
  | { readonly field: 'always' | 'onDone'; readonly key?: undefined };

/** The text of a transition: `trigger [guard] / action, action (local)`. */
export interface Label {
  readonly trigger: Trigger;
  readonly guard: string | undefined;
  readonly actions: readonly string[];
  /** An arrow to its own state, or into it, does not leave that state. */
  readonly isLocal: boolean;
}

const LOCAL = '(local)';
const LABEL = /^([^[\]/]*)(?:\[([^[\]/]*)\] ?)?(?:\/([^[\]/]*))?$/;

export function readName(line: Line, sort: Sort, text: string): string {
  const name = text.trim();
  const fault = faultOfName(sort, name);
  return fault ? refuseLine(line, fault) : name;
}

export const readNames = (line: Line, sort: Sort, text: string): string[] =>
  text.split(',').map((name) => readName(line, sort, name));

/** The bus knows a counting guard by its exact name, which has a space on each side of the comparison. */
const readGuard = (line: Line, text: string): string =>
  readName(line, 'guard', text.replace(/ ?([<>]=?) ?/, ' $1 '));

function readDelay(line: Line, text: string): string {
  if (/^[\p{L}_$]/u.test(text)) return readName(line, 'delay', text);
  const milliseconds = readTime(text);
  if (milliseconds !== undefined) return String(milliseconds);
  return refuseLine(
    line,
    `the delay ${describe(text)} must be a name, or whole milliseconds written like 250ms, 1.5s, 10min or 2h`,
  );
}

function readTriggers(line: Line, text: string): Trigger[] {
  if (text === '') refuseLine(line, 'a transition needs an event, "after" and a delay, "always" or "onDone"');
  if (text === 'always' || text === 'onDone') return [{ field: text }];
  if (/^after( |$)/.test(text))
    return [{ field: 'after', key: readDelay(line, text.slice('after '.length)) }];
  return readNames(line, 'event', text.replace(/^on /, '')).map((key) => ({ field: 'on', key }));
}

/** Gives one label for each event of a list like `data, error [isWanted]`. */
export function readLabels(line: Line, text: string): Label[] {
  const isLocal = text.endsWith(LOCAL);
  const [, triggers = '', guard, actions] =
    LABEL.exec(isLocal ? text.slice(0, -LOCAL.length) : text) ??
    refuseLine(
      line,
      'a transition must read "event [guard] / action, action", with those parts in that order',
    );
  const effect = {
    guard: guard === undefined ? undefined : readGuard(line, guard),
    actions: actions === undefined ? [] : readNames(line, 'action', actions),
    isLocal,
  };
  return readTriggers(line, triggers.trim()).map((trigger) => ({ trigger, ...effect }));
}

export function printTrigger({ field, key }: Trigger): string {
  if (field !== 'after') return key ?? field;
  return `after ${/^\d/.test(key) ? printTime(Number(key)) : key}`;
}

/** The part of a label that follows its trigger. */
export function printEffect({ guard, actions, isLocal }: Label): string {
  const parts = [guard && `[${guard}]`, actions.length > 0 && `/ ${actions.join(', ')}`, isLocal && LOCAL];
  return parts.map((part) => (part ? ` ${part}` : '')).join('');
}
