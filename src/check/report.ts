import type { RuleName } from '../../properties/rules.js';
import type { ChartKind } from '../bus/port.js';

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
}

/**
 * The result of `checkChart`.
 * @example if (!report.ok) throw new Error(formatReport(report));
 */
export interface ChartReport {
  kind: ChartKind;
  /** Whether there is no problem and no broken rule. */
  ok: boolean;
  seed: number;
  /** How many sequences of calls were played, not counting those tried while shrinking. */
  sequences: number;
  /** Faults of the chart itself, such as a missing transition or a dead end. None can be declared. */
  problems: string[];
  /** States that no sequence entered, so that the report says nothing of them. */
  unvisited: string[];
  rules: RuleReport[];
}

const LABELS = { holds: 'holds', broken: 'BROKEN', changed: 'changed', unchecked: 'unchecked' };
const INDENT = ' '.repeat(13);

function formatRule({ name, status, reason, sequence = [] }: RuleReport): string[] {
  const title = `  ${LABELS[status].padEnd(9)}  ${name}${status === 'changed' ? ' (on purpose)' : ''}`;
  return reason
    ? [title, `${INDENT}${reason}, after:`, ...sequence.map((call) => `${INDENT}  ${call}`)]
    : [title];
}

const count = (amount: number, noun: string): string => `${amount} ${noun}${amount === 1 ? '' : 's'}`;

/**
 * A report as text for a terminal, with what went wrong last.
 * @example console.log(formatReport(await checkChart(chart)));
 */
export function formatReport({ kind, ok, seed, sequences, problems, unvisited, rules }: ChartReport): string {
  const withStatus = (status: RuleReport['status']): RuleReport[] =>
    rules.filter((rule) => rule.status === status);
  const broken = withStatus('broken');
  const verdict = ok
    ? `The ${kind} chart passes.`
    : `The ${kind} chart fails: ${count(problems.length, 'problem')}, ${count(broken.length, 'broken rule')}.`;
  return [
    [`Checked a ${kind} chart on ${count(sequences, 'sequence')} of calls, with seed ${seed}.`],
    (['holds', 'unchecked', 'changed', 'broken'] as const).flatMap(withStatus).flatMap(formatRule),
    unvisited.map((state) => `Note: no sequence entered the state "${state}".`),
    problems.map((problem) => `Problem: ${problem.replaceAll('\n', '\n  ')}`),
    [verdict],
  ]
    .filter((lines) => lines.length > 0)
    .map((lines) => lines.join('\n'))
    .join('\n\n');
}
