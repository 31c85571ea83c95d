import { badInput } from '../bus/api/describe.js';
import { QuickListenerTypeError } from '../bus/api/errors.js';
import { decodeText, UNDECODABLE } from './decode.js';
import { LIKE_STATEMENT, refuseLine, type Line } from './line.js';

const MOST_CHARACTERS = 200_000;
/** No character takes more than three bytes for each unit of a string's length, and the mark takes three. */
export const MOST_BYTES = 3 * MOST_CHARACTERS + 3;
/** Some work grows with the square of a statement's length. */
const LONGEST_STATEMENT = 1000;

const FORMAT = 1;
export const HEADER = 'stateDiagram-v2';

const IS_HEADER = /^stateDiagram(-v2)?( ?;)?( ?%%|$)/;
const FENCE = /^(`{3,}|~{3,}(?!~))([^`]*)$/;
const MARK = /^%% ?quick-listener format (\d+)(?: ?, ?chart (\S+))?$/i;

/** A diagram without its wrapping. */
export interface Body {
  readonly header: Line;
  /** The chart's name, if a mark gives it. */
  readonly chart: { readonly name: string; readonly line: Line } | undefined;
  /** The lines after the header, without comments and blank lines. */
  readonly statements: readonly Line[];
  /** The lines that are a comment or end in one. */
  readonly comments: readonly Line[];
}

/** The comment that says which format a diagram is in, and which chart it is. */
export const markOf = (chart: string | undefined): string =>
  `%% quick-listener format ${FORMAT}${chart === undefined ? '' : `, chart ${chart}`}`;

function textOf(source: unknown): string {
  // By its tag, since a test runner's or a frame's bytes come from another realm.
  const isBytes = Object.prototype.toString.call(source) === '[object Uint8Array]';
  if (typeof source !== 'string' && !isBytes) {
    throw badInput('machineFromDiagram(): the diagram', 'a string or a Uint8Array', source);
  }
  const given = source as string | Uint8Array;
  const text = typeof given === 'string' || given.length > MOST_BYTES ? given : decodeText(given);
  if (typeof text === 'string' && text.length <= MOST_CHARACTERS) return text;
  throw new QuickListenerTypeError(
    `The diagram is refused: it is longer than the limit of ${MOST_CHARACTERS} characters. Keep it in a file of its own.`,
  );
}

function linesOf(text: string): Line[] {
  return text.split(/\r\n?|\n/).map((raw, index) => {
    // `\s` covers a byte-order mark and the no-break spaces that pasting brings.
    const line = { number: index + 1, text: raw.replace(/\s+/g, ' ').trim() };
    if (raw.includes('\0')) {
      refuseLine(
        { ...line, text: '' },
        "it holds zero bytes. Save the file as UTF-8 or UTF-16, and pass the file's bytes, not a decoded string",
      );
    }
    return line;
  });
}

function outOfMarkdown(lines: readonly Line[]): readonly Line[] {
  const blocks: { opening: Line; fence: string; lines: Line[] }[] = [];
  const prose: Line[] = [];
  let open: (typeof blocks)[number] | undefined;
  for (const line of lines) {
    const [, fence, language] = FENCE.exec(line.text) ?? [];
    if (!open && fence) blocks.push((open = { opening: line, fence, lines: [] }));
    else if (open && fence?.startsWith(open.fence) && !language) open = undefined;
    else (open?.lines ?? prose).push(line);
  }
  if (!blocks[0]) return lines;
  if (open) refuseLine(open.opening, 'this Markdown fence is never closed');
  const [first, second] = blocks.filter((block) => block.lines.some(({ text }) => IS_HEADER.test(text)));
  if (!first) refuseLine(blocks[0].opening, `no fenced block holds a line "${HEADER}"`);
  if (second) {
    refuseLine(
      second.opening,
      `a file holds one state diagram, and one began at line ${first.opening.number}`,
    );
  }
  const stray = prose.find(({ text }) => LIKE_STATEMENT.test(text) || IS_HEADER.test(text));
  if (stray) refuseLine(stray, 'this is outside the Markdown fence, so move it in');
  return first.lines;
}

function afterFrontMatter(lines: readonly Line[]): readonly Line[] {
  const start = lines.findIndex(({ text }) => text !== '' && !text.startsWith('%%'));
  const opening = lines[start];
  if (opening?.text !== '---') return lines;
  const end = lines.findIndex(({ text }, index) => index > start && text === '---');
  if (end < 0) refuseLine(opening, 'this front matter needs a closing "---"');
  return [...lines.slice(0, start), ...lines.slice(end + 1)];
}

function readMark(lines: readonly Line[]): Body['chart'] {
  const [line, second] = lines.filter(({ text }) => /^%% ?quick-listener format\b/i.test(text));
  if (!line) return undefined;
  const [, format, name] =
    MARK.exec(line.text) ?? refuseLine(line, `the mark must read like "${markOf('key')}"`);
  if (Number(format) !== FORMAT) {
    refuseLine(line, `this release reads format ${FORMAT} only, so upgrade quick-listener`);
  }
  if (second) refuseLine(second, `the diagram has a mark already, at line ${line.number}`);
  return name === undefined ? undefined : { name, line };
}

function withoutComments(lines: readonly Line[]): Line[] {
  const kept: Line[] = [];
  let directive: Line | undefined;
  for (const line of lines) {
    // A directive, `%%{init: …}%%`, sets the drawing's theme and can span lines.
    if (line.text.startsWith('%%{')) directive ??= line;
    const end = directive ? line.text.indexOf('}%%') : 0;
    if (end < 0) continue;
    const [code = ''] = line.text.slice(directive ? end + 3 : 0).split('%%', 1);
    directive = undefined;
    if (code.includes(UNDECODABLE)) refuseLine(line, 'it is not valid Unicode, so save the file as UTF-8');
    if (code.length > LONGEST_STATEMENT)
      refuseLine(line, `a statement can have ${LONGEST_STATEMENT} characters at most`);
    if (code.trim() !== '') kept.push({ number: line.number, text: code.trim().normalize() });
  }
  if (directive) refuseLine(directive, 'this directive needs a closing "}%%"');
  return kept;
}

/** Takes a diagram out of a file as it was saved. */
export function unwrap(source: unknown): Body {
  const lines = afterFrontMatter(outOfMarkdown(linesOf(textOf(source))));
  const chart = readMark(lines);
  const [header = { number: 1, text: '' }, ...statements] = withoutComments(lines);
  if (!IS_HEADER.test(header.text)) refuseLine(header, `a diagram must begin with a line "${HEADER}"`);
  return { header, chart, statements, comments: lines.filter(({ text }) => text.includes('%%')) };
}
