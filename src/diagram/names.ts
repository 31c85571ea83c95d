import { describe } from '../bus/api/describe.js';
import { readCountingGuard } from '../bus/support/counting-guards.js';

const WORD = /^[\p{L}_$][\p{L}\p{M}\p{N}_$.-]*$/u;
const WORD_RULE = 'a letter followed by letters, digits, "_", "$", "." or "-"';

// Mermaid reads "-" as the start of an arrow, and XState reads "." as a step in a path.
const IDENTIFIER = /^[\p{L}_][\p{L}\p{M}\p{N}_]*$/u;
const IDENTIFIER_RULE = 'a letter followed by letters, digits or "_"';

const MERMAID_WORD =
  /^((click|href|default)\b|(state|stateDiagram|note|class|classDef|style|scale|direction|accTitle|accDescr|as|root|root_start|root_end)$)/i;

const COUNTING_RULE =
  'read like "running >= 4", "held > 10", "delivered in 1s >= 5" or "age > 5s", with <, <=, > or >=, and whole numbers of ms, s, min or h';

export type Sort = 'chart' | 'state' | 'event' | 'guard' | 'action' | 'delay' | 'tag';

function isReserved(sort: Sort, name: string): boolean {
  // XState looks names up in plain objects.
  if (name in Object.prototype) return true;
  const isTrigger = ['after', 'always', 'onDone'].includes(name);
  if (sort === 'state') return isTrigger || MERMAID_WORD.test(name);
  if (sort === 'event') return isTrigger;
  return sort === 'delay' && name === 'Infinity';
}

/** Why a diagram cannot hold this name, if it cannot. Reading and printing share the rule. */
export function faultOfName(sort: Sort, name: string): string | undefined {
  const subject = `the ${sort} name ${describe(name)}`;
  if (isReserved(sort, name)) return `${subject} is a reserved word, so choose another`;
  if (name !== name.normalize()) return `${subject} must be in Unicode's composed form`;
  if (sort === 'state' || sort === 'chart') {
    return IDENTIFIER.test(name) ? undefined : `${subject} must be ${IDENTIFIER_RULE}`;
  }
  if (sort === 'guard' && /[<>=≤≥]/.test(name))
    return readCountingGuard(name) ? undefined : `the guard ${describe(name)} must ${COUNTING_RULE}`;
  if (name.includes(' ') && ['event', 'action', 'tag'].includes(sort)) {
    return `${subject} must be one word, with a comma before any other`;
  }
  const stem = sort === 'event' ? name.replace(/(^|\.)\*$/, '$1any') : name;
  return WORD.test(stem) ? undefined : `${subject} must be ${WORD_RULE}`;
}
