import { POLICY_CHANGES } from '../options.js';
import { expectationLines, lineFinder, type FindLine } from './diagram-lines.js';
import type { ChartReport, ClaimReport, Departure, Remark, RuleReport } from './report.js';

const INDENT = ' '.repeat(9);
const MOST_NAMED = 8;

/** A right policy and a wrong one break the same rules, so a declaration alone would pass both. */
const POLICY_ADVICE = [
  'These findings show only that the chart holds or refuses, and not whether it does so at the right times.',
  'If that is its job, mark the diagram "chart policy", which needs no flag, and add lines like "%% expect recovers".',
  'To see how it differs from a recipe, run: quick-listener compare <recipe> <file>',
];

const count = (amount: number, noun: string, plural = `${noun}s`): string =>
  `${amount} ${amount === 1 ? noun : plural}`;

const withStatus = <Report extends { status: string }>(reports: Report[], status: string): Report[] =>
  reports.filter((report) => report.status === status);

const titleOf = ({ kind, isPolicy }: ChartReport): string => (isPolicy ? 'policy' : kind);

function formatVerdict(report: ChartReport): string {
  const kind = titleOf(report);
  const { verdict, problems, expectations, guarantees, properties, rules, warnings, unvisited, stoppedAt } =
    report;
  const doubts = warnings.length + unvisited.length + Math.min(stoppedAt.length, 1);
  if (verdict === 'passes') return `The ${kind} chart passes.`;
  if (verdict === 'doubtful')
    return `The ${kind} chart passes only in part: see the ${count(doubts, 'remark')} below.`;
  const counts = [
    count(problems.length, 'problem'),
    count(withStatus(expectations, 'broken').length, 'broken expectation'),
    count(withStatus(guarantees, 'broken').length, 'broken guarantee'),
    count(withStatus(properties, 'broken').length, 'broken property', 'broken properties'),
    count(withStatus(rules, 'broken').length, 'broken rule'),
  ];
  return `The ${kind} chart fails: ${counts.filter((text) => !text.startsWith('0')).join(', ')}.`;
}

function formatSummary(report: ChartReport): string[] {
  const { seed, states, sequences, expectations, guarantees, properties, rules } = report;
  const holding = (reports: { status: string }[], noun: string): string[] =>
    reports.length > 0 ? [`${withStatus(reports, 'holds').length} of ${reports.length} ${noun}`] : [];
  const held = [
    holding(expectations, 'expectations'),
    holding(guarantees, 'guarantees'),
    holding(properties, 'properties'),
    holding(rules, 'rules'),
  ];
  const unchecked = withStatus(rules, 'unchecked').length;
  return [
    withStatus(guarantees, 'unchecked').length > 0
      ? 'A problem cut the check short, so nothing else was checked in full.'
      : `${held.flat().join(', ')} hold${unchecked > 0 ? `; ${count(unchecked, 'rule')} never applied` : ''}.`,
    `Checked a ${titleOf(report)} chart in ${count(states, 'state')} and on ${count(sequences, 'sequence')} of calls, with seed ${seed}.`,
  ];
}

/** The declaration that would let the chart pass, if one would. */
function formatRemedy({ problems, expectations, guarantees, properties, rules }: ChartReport): string[] {
  const broken = withStatus(rules, 'broken').flatMap(({ name, departures }) =>
    departures.filter(({ isDeclared }) => !isDeclared).map((departure) => ({ name, ...departure })),
  );
  const faults =
    problems.length + withStatus([...expectations, ...guarantees, ...properties], 'broken').length;
  if (broken.length === 0 || faults > 0 || broken.some(({ isCrash }) => isCrash)) return [];
  const changes = new Set(broken.map(({ name, state }) => (state ? `${name}@${state.split('+')[0]}` : name)));
  const isJobOfPolicy = broken.every(({ name }) => POLICY_CHANGES.includes(name));
  return [
    `Fix the chart. If the change is intended, pass: --changes ${[...changes].join(',')}`,
    ...(isJobOfPolicy ? POLICY_ADVICE : []),
  ];
}

const mayHoldOrRefuse = ({ kind, isPolicy, rules }: ChartReport): boolean =>
  isPolicy ||
  (kind === 'key' && withStatus(rules, 'changed').some(({ name }) => POLICY_CHANGES.includes(name)));

/** A broadcast on the null key is a rarer case of one on the key, so it comes last. */
const plainestFirst = (rules: RuleReport[]): RuleReport[] =>
  rules.toSorted(
    (one, other) => Number(one.name === 'null-key-fan-out') - Number(other.name === 'null-key-fan-out'),
  );

/** Writes findings, each with its line where the diagram is known. */
class Writer {
  constructor(
    readonly findLine: FindLine,
    readonly expectationLines: ReadonlyMap<string, { number: number }>,
  ) {}

  expectation({ name, status, departures: [first] }: ClaimReport): string[] {
    const line = this.expectationLines.get(name)?.number;
    const title = `expect ${name}${line ? ` (line ${line})` : ''}`;
    if (!first) return status === 'holds' ? [`holds    ${title}`] : [];
    return [
      `BROKEN   ${title}`,
      `${INDENT}${first.reason}:`,
      ...first.sequence.map((row) => `${INDENT}  ${row}`),
    ];
  }

  broken({ name, departures }: ClaimReport | RuleReport, sort?: string): string[] {
    const [first, ...others] = departures.filter(({ isDeclared }) => !isDeclared);
    if (!first) return [];
    return [
      `BROKEN   ${name}${sort ? ` (${sort})` : ''}${this.#places([first, ...others])}`,
      `${INDENT}${first.reason.replaceAll('\n', ' ')}, after:`,
      ...first.sequence.map((call) => `${INDENT}  ${call}`),
    ];
  }

  changed({ name, departures }: RuleReport): string[] {
    const declared = departures.filter(({ isDeclared }) => isDeclared);
    if (declared.length === 0) return [];
    const reasons = [...new Set(declared.map(({ reason }) => `${INDENT}${reason}.`))];
    return [`changed  ${name} (on purpose)${this.#places(declared)}`, ...reasons.slice(0, MOST_NAMED)];
  }

  remark(label: string, { text, ...place }: Remark): string {
    return `${label}${this.#line(place)}: ${text.replaceAll('\n', '\n  ')}`;
  }

  #places(departures: Departure[]): string {
    const places = departures.flatMap(({ state, arrow }) =>
      state ? `${state}${this.#line(arrow ?? { state })}` : [],
    );
    return places.length > 0 ? ` in ${[...new Set(places)].join(', ')}` : '';
  }

  #line({ state, trigger, nth }: Omit<Remark, 'text'>): string {
    const line = state && this.findLine(state, trigger, nth);
    return line ? ` (line ${line})` : '';
  }
}

/**
 * A report as text for a terminal: the verdict, each finding, and what holds. With the `diagram` that the chart was
 * read from, each finding has its line.
 * @example console.log(formatReport(await checkChart(machineFromDiagram(diagram)), { diagram }));
 */
export function formatReport(
  report: ChartReport,
  options?: { diagram?: string | Uint8Array | undefined },
): string {
  // A report that an earlier release wrote has no expectations.
  report = { ...report, expectations: report.expectations ?? [] };
  const { problems, expectations, guarantees, properties, warnings, notes, unvisited, stoppedAt } = report;
  const rules = plainestFirst(report.rules);
  const diagram = options?.diagram;
  const writer =
    diagram === undefined
      ? new Writer(() => undefined, new Map())
      : new Writer(lineFinder(diagram), expectationLines(diagram));
  const warn = (isCause: boolean): string[] =>
    warnings
      .filter((warning) => !!warning.isCause === isCause)
      .map((warning) => writer.remark('Warning', warning));
  const aimless =
    'the chart does not say what it is meant to do, so it could hold or refuse the wrong broadcasts and still pass. Add a line like "%% expect recovers".';
  const stops = stoppedAt.slice(0, MOST_NAMED).map((state) => `"${state}"`);
  const more = stoppedAt.length > MOST_NAMED ? ` and ${stoppedAt.length - MOST_NAMED} more` : '';
  const stop = `the search stopped in ${stops.join(', ')}${more}, where there are more contexts, timings or states than it follows. If the chart counts, check it with lower thresholds.`;
  return [
    [formatVerdict(report)],
    problems.map((text) =>
      writer.remark('Problem', {
        text,
        state: /state "([^"]+)"/.exec(text)?.[1],
        trigger: /event "([^"]+)"/.exec(text)?.[1],
      }),
    ),
    warn(true),
    ...withStatus(expectations, 'broken').map((claim) => writer.expectation(claim)),
    guarantees.flatMap((claim) => writer.broken(claim, 'a guarantee')),
    properties.flatMap((claim) => writer.broken(claim, 'your property')),
    rules.flatMap((rule) => writer.broken(rule)),
    formatRemedy(report),
    withStatus(expectations, 'holds').flatMap((claim) => writer.expectation(claim)),
    rules.flatMap((rule) =>
      report.isPolicy && POLICY_CHANGES.includes(rule.name) ? [] : writer.changed(rule),
    ),
    [
      ...warn(false),
      ...(stoppedAt.length > 0 ? [writer.remark('Warning', { text: stop, state: stoppedAt[0] })] : []),
      ...unvisited
        .filter((state) => !problems.includes(`state "${state}" cannot be reached`))
        .map((state) => writer.remark('Note', { text: `no sequence entered the state "${state}".`, state })),
      ...(mayHoldOrRefuse(report) && expectations.length === 0
        ? [writer.remark('Note', { text: aimless })]
        : []),
      ...new Set(notes.map((note) => writer.remark('Note', note))),
    ],
    formatSummary(report),
  ]
    .filter((lines) => lines.length > 0)
    .map((lines) => lines.join('\n'))
    .join('\n\n');
}
