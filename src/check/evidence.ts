import { printCalls } from '../../properties/programs/print-calls.js';
import { RULES, type RuleName } from '../../properties/rules.js';
import { isExcused } from './options.js';
import type { ClaimReport, Departure, RuleReport } from './report/report.js';
import { shortest } from './search.js';
import { DIFFERED, MOST_STEPS_AT_ONE_TIME, type Finding, type Trial, type Trials } from './trials.js';

const PATIENCE_WHILE_SHRINKING = 500;

/** A sequence that needs no guard forced is the better witness. */
const costOf = ({ calls, forced }: Trial): number => calls.length + forced.size * 1_000;

const printTrial = ({ calls, forced }: Trial): string[] => [
  ...[...forced].map(([{ name }, answer]) => `// if the guard "${name}" is ${answer}`),
  ...printCalls(calls),
];

/** Keeps, of all the trials, the best witness of each finding. */
export class Evidence {
  sequences = 0;
  readonly #exercised = new Map<RuleName, number>();
  readonly #witnesses = new Map<string, Trial>();
  #faulty: Trial | undefined;

  constructor(readonly trials: Trials) {}

  add(trial: Trial): void {
    this.sequences++;
    const isForced = trial.forced.size > 0;
    if (trial.fault && !isForced) this.#faulty = trial;
    // An action may rely on what its guard has checked, so a crash behind a forced guard is the check's own doing.
    if (trial.fault || (isForced && trial.hasCrashed)) return;
    for (const rule of trial.cited) this.#exercised.set(rule, (this.#exercised.get(rule) ?? 0) + 1);
    for (const id of trial.findings.keys()) {
      const best = this.#witnesses.get(id);
      if (!best || costOf(trial) < costOf(best)) this.#witnesses.set(id, trial);
    }
  }

  get hasFault(): boolean {
    return this.#faulty !== undefined;
  }

  /** Why the search was cut short, if it was. */
  async fault(hasOwnCode: boolean): Promise<string | undefined> {
    if (!this.#faulty) return undefined;
    const blame = hasOwnCode
      ? 'It must depend only on its events and context'
      : 'The chart has no code of its own, so this is a fault of quick-listener and not of the chart';
    return (await this.explain(this.#faulty)).replace(DIFFERED, `$&. ${blame}`);
  }

  /** A trial's fault, and a short way to it. */
  async explain(faulty: Trial): Promise<string> {
    const { trials } = this;
    // Following a loop to the end each time would use up the allowance at once.
    trials.patience = PATIENCE_WHILE_SHRINKING;
    const { calls } = await shortest(trials, faulty, ({ fault }) => fault !== undefined);
    trials.patience = MOST_STEPS_AT_ONE_TIME;
    const short = await trials.play(calls);
    const trial = short.fault ? short : faulty;
    return [trial.fault, 'after:', ...printTrial(trial).map((line) => `  ${line}`)].join('\n');
  }

  async claims(sort: Finding['sort'], names: readonly string[]): Promise<ClaimReport[]> {
    const reports: ClaimReport[] = [];
    for (const name of names) {
      const departures = await this.#departures(sort, name, []);
      reports.push({ name, status: departures.length > 0 ? 'broken' : this.#statusOfRest(true), departures });
    }
    return reports;
  }

  async rules(changes: readonly string[]): Promise<RuleReport[]> {
    const reports: RuleReport[] = [];
    for (const name of RULES) {
      const exercised = this.#exercised.get(name) ?? 0;
      const departures = await this.#departures('rule', name, changes);
      const first = departures.find(({ isDeclared }) => !isDeclared) ?? departures[0];
      const rule = { name, exercised, departures };
      if (first) {
        const { isDeclared, reason, sequence } = first;
        reports.push({ ...rule, status: isDeclared ? 'changed' : 'broken', reason, sequence });
      } else reports.push({ ...rule, status: this.#statusOfRest(exercised > 0) });
    }
    return reports;
  }

  found(sort: Finding['sort'], name: string): Finding[] {
    return this.#witnessed(sort, name).map(({ finding }) => finding);
  }

  hasApplied(rule: RuleName): boolean {
    return this.#exercised.has(rule);
  }

  /** A search that a fault cut short vouches for nothing. */
  #statusOfRest(hasApplied: boolean): 'holds' | 'unchecked' {
    return hasApplied && !this.#faulty ? 'holds' : 'unchecked';
  }

  #witnessed(sort: Finding['sort'], name: string): { id: string; witness: Trial; finding: Finding }[] {
    return [...this.#witnesses]
      .map(([id, witness]) => ({ id, witness, finding: witness.findings.get(id) as Finding }))
      .filter(({ finding }) => finding.sort === sort && finding.name === name)
      .sort((first, second) => costOf(first.witness) - costOf(second.witness));
  }

  async #departures(sort: Finding['sort'], name: string, changes: readonly string[]): Promise<Departure[]> {
    const found = this.#witnessed(sort, name);
    const departures: Departure[] = [];
    // Only a rule can be declared state by state. Of anything else, one breach is enough.
    for (const { id, witness, finding } of sort === 'rule' ? found : found.slice(0, 1)) {
      const { isCrash = false } = finding;
      const isDeclared = !isCrash && isExcused(changes, name, finding.state ?? '');
      // Shrinking is slow, and a report prints only the first.
      const trial = departures.some((other) => other.isDeclared === isDeclared)
        ? witness
        : await shortest(this.trials, witness, ({ fault, findings }) => !fault && findings.has(id));
      const { state, arrow, reason } = trial.findings.get(id) as Finding;
      departures.push({ state, arrow, reason, sequence: printTrial(trial), isCrash, isDeclared });
    }
    return departures;
  }
}
