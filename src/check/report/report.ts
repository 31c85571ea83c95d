import type { RuleName } from '../../../properties/rules.js';
import type { ChartKind } from '../../bus/port.js';

/**
 * One state in which a chart goes against a rule, a guarantee or a property.
 * @example rule.departures.map(({ state }) => state);
 */
export interface Departure {
  /** The innermost state, such as `halfOpen.probing`. Parallel states are joined by `+`. */
  state: string | undefined;
  /** The arrow at fault, if one is, by the state that it is drawn from and its event. `nth` counts those before it with both. */
  arrow?: { state: string; trigger: string; nth?: number } | undefined;
  reason: string;
  /** A sequence that shows it, one call a line. For an expectation, it is the lines of a timeline. */
  sequence: string[];
  /** Whether the chart threw. No declared change excuses that. */
  isCrash: boolean;
  /** Whether `changes` excuses it. */
  isDeclared: boolean;
}

/**
 * What a check found for one guarantee, or one expectation or property of yours.
 * @example report.guarantees.every(({ status }) => status === 'holds');
 */
export interface ClaimReport {
  name: string;
  status: 'holds' | 'broken' | 'unchecked';
  departures: Departure[];
}

/**
 * What a check found for one rule.
 * @example report.rules.filter(({ status }) => status === 'broken');
 */
export interface RuleReport {
  name: RuleName;
  /** `changed` is broken and declared in `changes`. `unchecked` means that no sequence came to apply it. */
  status: 'holds' | 'broken' | 'changed' | 'unchecked';
  /** In how many sequences it applied. */
  exercised: number;
  /** What the chart does against the rule. */
  reason?: string;
  /** The shortest sequence found that shows it, one call a line. */
  sequence?: string[];
  /** Each state in which the chart departs from it, once for each arrow at fault. */
  departures: Departure[];
}

/**
 * Something that a check points out, with the state and the event of the arrow that it is about.
 * @example for (const { text } of report.warnings) console.warn(text);
 */
export interface Remark {
  text: string;
  state?: string;
  trigger?: string;
  nth?: number;
  /** Whether it is a likely cause of other findings, so that it is printed before them. */
  isCause?: boolean;
}

/**
 * The result of `checkChart`.
 * @example if (!report.ok) throw new Error(formatReport(report));
 */
export interface ChartReport {
  kind: ChartKind;
  /** Whether it is a key chart that may hold and refuse with no declared change. */
  isPolicy: boolean;
  /** Whether there is no problem, and nothing is broken. */
  ok: boolean;
  /** `doubtful` is `ok`, but with `warnings`, `unvisited` or `stoppedAt`. */
  verdict: 'passes' | 'doubtful' | 'fails';
  seed: number;
  /** How many states of the bus were explored. */
  states: number;
  /** How many sequences of calls were played, not counting those tried while shrinking. */
  sequences: number;
  /** Faults of the chart itself, such as a missing transition or a dead end. None can be declared. */
  problems: string[];
  /** Likely mistakes, and arrows that were never taken. */
  warnings: Remark[];
  /** What is worth knowing and no fault. */
  notes: Remark[];
  /** States that no sequence entered, unless by forcing a guard. */
  unvisited: string[];
  /** States in which the search stopped before it had run out of new situations. */
  stoppedAt: string[];
  expectations: ClaimReport[];
  guarantees: ClaimReport[];
  properties: ClaimReport[];
  rules: RuleReport[];
}
