import { isOneSlipApart } from '../bus/support/spelling.js';
import { readLabels, readNames, type Label } from './label.js';
import { LIKE_STATEMENT, refuseLine, type Line } from './line.js';

type List = 'tags' | 'entry' | 'exit';

/** What a line of a state's box or note gives that state: tags, actions, or transitions with no target. */
export type Fact =
  { readonly list: List; readonly names: readonly string[] } | { readonly labels: readonly Label[] };

const LIST = /^(tags|entry|exit)(?: ?[/:]| )(.*)$/;
const TARGETLESS = /^(on |after |(always|onDone)\b)/;

const LIST_WORDS = ['tags', 'entry', 'exit', 'enter', 'onentry', 'onexit'];
const TAGS = /^(tags?)?(admits|delivers|evictable|drains|holds|holdsLatest)$/i;
const NAME_LIST = /^[^ ,]+( ?, ?[^ ,]*)*$/;
/** An event and then a guard or actions, or a delay with nothing after it but its unit. */
const LIKE_TRANSITION =
  /^((on|after) )?[^ ,]+(, ?[^ ,]+)* (\[([^ ]*| ?(running|held|delivered|age)\b[^\]]*)\]( ?\/|$)|\/ ?[^ ]+(,|$))|^after [\d.,]+ ?\w{0,3}$/i;

function parse(line: Line, text: string): Fact | undefined {
  const [, list, names = ''] = LIST.exec(text) ?? [];
  if (list) return { list: list as List, names: readNames(line, list === 'tags' ? 'tag' : 'action', names) };
  return TARGETLESS.test(text) ? { labels: readLabels(line, text) } : undefined;
}

/** Whether text that is no fact was probably meant as one. */
function isMistypedFact(text: string): boolean {
  if (LIKE_STATEMENT.test(text) || LIKE_TRANSITION.test(text) || /--> ?\S+$/.test(text)) return true;
  const words = text.match(/\p{L}+/gu) ?? [];
  const [, first = '', sign, rest = ''] = /^\P{L}*(\p{L}+) ?([/:=])? ?(.*)$/u.exec(text) ?? [];
  const isListWord = LIST_WORDS.some((word) => isOneSlipApart(first.toLowerCase(), word));
  if (isListWord && (sign || NAME_LIST.test(rest))) return true;
  // Tags that lack their commas, or the word "tags".
  const named = words.slice(isListWord ? 1 : 0);
  const tags = named.filter((word) => TAGS.test(word));
  return tags.length > 0 && tags.length >= named.length - (isListWord ? 1 : 0);
}

/** Reads a line of a state's box. */
export const readFact = (line: Line, text: string): Fact =>
  parse(line, text) ??
  refuseLine(
    line,
    `a state's text must be its name, or begin with "tags", "entry /", "exit /", "on", "after", "always" or "onDone". Put prose in a note, or after %%`,
  );

/** Reads a line of a note, which gives nothing if it is prose. */
export function readNoteLine(line: Line, text: string): Fact | undefined {
  try {
    const fact = parse(line, text);
    if (fact || !isMistypedFact(text)) return fact;
  } catch (refusal) {
    if (isMistypedFact(text)) throw refusal;
    return undefined;
  }
  return refuseLine(
    line,
    'in a note, this looks like a mistyped statement. Write it like "tags a, b", "entry / a, b" or "on event / a", with arrows outside the note, or reword it if it is prose',
  );
}
