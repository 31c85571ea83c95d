import { isOneSlipApart } from '../bus/support/spelling.js';
import { isObject } from '../bus/support/values.js';
import { UNDECODABLE } from './decode.js';
import { refuseLine, type Line } from './line.js';
import { printTime } from './time.js';

/** What a chart says of itself. A config has it in `meta`, and a diagram in comments. */
export interface Purpose {
  name?: string;
  /** The rules that it changes on purpose, as `check --changes` takes them. */
  changes?: string[];
  /** What it is meant to do. Only `check` reads these, so a diagram with a bad one still runs. */
  expect?: string[];
}

const FIELD = /^%% ?quick-listener (name|changes):? (.+?)(?: ?%%.*)?$/i;
const COMMENT = /%%+ ?(\p{L}+)(?: ?: ?| |$)(.*?)(?: ?%%.*)?$/u;
const LIKE_EXPECTATION = /^(at most \d|(all|last) arrive|recovers)/i;

/** What follows `%% expect` on a line. A misspelt or misplaced one counts too, since passing over it would lose a check. */
export function expectationOn({ text }: Line): string | undefined {
  const [comment, word = '', rest = ''] = COMMENT.exec(text) ?? [];
  const first = word.toLowerCase();
  if (first === 'expect' && comment === text) return rest;
  const isNear = isOneSlipApart(first, 'expect') || ['except', 'expected'].includes(first);
  return isNear && LIKE_EXPECTATION.test(rest) ? rest : undefined;
}

export function readPurpose(comments: readonly Line[]): Purpose {
  const purpose: Purpose = {};
  for (const line of comments) {
    const [, field, value = ''] = FIELD.exec(line.text) ?? [];
    if (value.includes(UNDECODABLE)) refuseLine(line, 'it is not valid Unicode, so save the file as UTF-8');
    const expectation = expectationOn(line);
    if (field?.toLowerCase() === 'name') purpose.name = value;
    else if (field) (purpose.changes ??= []).push(...value.split(/[ ,]+/).filter(Boolean));
    else if (expectation !== undefined) (purpose.expect ??= []).push(expectation);
  }
  return purpose;
}

const textsIn = (list: unknown): string[] => [list].flat().filter((item) => typeof item === 'string');

/** A chart's `meta` can hold anything, so what has another shape is passed over. */
export function purposeOf({ meta }: { meta?: unknown }): Purpose {
  const { name, changes, expect } = isObject(meta) ? meta : ({} as Record<string, unknown>);
  return { ...(typeof name === 'string' && { name }), changes: textsIn(changes), expect: textsIn(expect) };
}

/** Keeps a text from ending its comment, or from beginning a Mermaid directive. */
const asComment = (text: string): string => `%% ${text.replace(/\s+/g, ' ').replace(/%+/g, '%').trim()}`;

/** Writes `1000ms` as `1s`. */
export const withShortTimes = (expectation: string): string =>
  expectation.replace(/(?<= per )[1-9]\d*ms\b/, (time) => printTime(Number.parseInt(time)));

export function printPurpose({ name, changes = [], expect = [] }: Purpose): string[] {
  return [
    ...(name ? [`quick-listener name ${name}`] : []),
    ...(changes.length > 0 ? [`quick-listener changes ${changes.join(', ')}`] : []),
    ...expect.map((text) => `expect ${withShortTimes(text)}`),
  ].map(asComment);
}
