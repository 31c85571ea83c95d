import { describe } from '../bus/api/describe.js';

/** A text with or without its closing quote, a sign, or a run of anything else. */
const TOKEN = /"(?:[^"\\\r\n]|\\.)*"?|[{}[\]:,]|[^{}[\]:," \t\r\n]+/g;

/** What the grammar allows next. */
type Place = 'value' | 'name' | 'colon' | 'comma';

interface Fault {
  /** Where in the text to look. */
  readonly index: number;
  readonly problem: string;
}

function isJson(text: string): boolean {
  try {
    JSON.parse(text);
    return true;
  } catch {
    return false;
  }
}

function faultOfWord(word: string, isName: boolean): string | undefined {
  if (/^(\/[/*]|#)/.test(word)) return 'JSON has no comments, so remove this one';
  if (/^['‘’“”„]/.test(word)) return 'names and text need straight double quotes';
  if (word.startsWith('```')) return 'remove the Markdown fence around the config';
  if (/^\s/.test(word)) return 'it has an unusual kind of space, so type its spaces again';
  if (isJson(word) && (!isName || word.startsWith('"'))) return undefined;
  if (!word.startsWith('"')) return `${describe(word)} needs double quotes around it`;
  return /.["]$/.test(word)
    ? 'a text holds a tab or a lone backslash, so write \\t or \\\\'
    : 'a text lacks its closing quote';
}

/** Finds why `JSON.parse` refused a text. Its own message differs between versions of Node, and often has no place. */
export function findJsonFault(text: string): Fault {
  const open: { closer: string; index: number }[] = [];
  let place: Place = 'value';
  let last = { token: '', index: 0 };
  for (const { 0: token, index } of text.matchAll(TOKEN)) {
    const closer = open.at(-1)?.closer;
    const isWord = !'{}[]:,'.includes(token);
    const ofWord: string | undefined = isWord ? faultOfWord(token, place === 'name') : undefined;
    if (ofWord) return { index, problem: ofWord };
    if (token === closer && last.token === ',') {
      return { index: last.index, problem: `remove the comma before "${closer}"` };
    }
    if (token === closer && (place === 'comma' || open.at(-1)?.index === last.index)) {
      open.pop();
      place = 'comma';
    } else if (place === 'value' && (token === '{' || token === '[')) {
      open.push({ closer: token === '{' ? '}' : ']', index });
      place = token === '{' ? 'name' : 'value';
    } else if (isWord && (place === 'value' || place === 'name'))
      place = place === 'name' ? 'colon' : 'comma';
    else if (place === 'colon' && token === ':') place = 'value';
    else if (place !== 'comma')
      return { index, problem: `expected a ${place}, but found ${describe(token)}` };
    else if (!closer) return { index, problem: `${describe(token)} comes after the end of the config` };
    else if (token === ',') place = closer === '}' ? 'name' : 'value';
    else if ('}]:'.includes(token))
      return { index, problem: `expected "," or "${closer}", but found "${token}"` };
    else return { index: last.index, problem: 'a comma is missing' };
    last = { token, index };
  }
  const unclosed = open.at(-1);
  if (!unclosed) return { index: 0, problem: 'the file is empty' };
  return { index: last.index, problem: `the file ends where a closing "${unclosed.closer}" is still needed` };
}
