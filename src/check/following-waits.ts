import type { Settlement } from '../../machines/settlement.js';
import { outcomeAtTimeout, Waits, type Occurrence, type Wait } from '../../properties/model/waits.js';
import { resend } from '../../properties/model/requests.js';
import type { World } from '../../properties/model/world.js';
import { busError } from '../../properties/programs/samples.js';
import { showOutcome, type Outcome } from '../../properties/harness/trace.js';
import type { ChartKind, Child } from '../bus/port.js';
import type { ChartRunner } from './chart-runner.js';

interface Run {
  child: Child;
  /** What the chart is being told of, if anything. */
  occurrence?: Occurrence | undefined;
  /** What happened in the middle of a step, as when a limit refuses a `resend`. The chart takes it next. */
  next?: Occurrence | undefined;
}

const describeOutcome = (outcome: Outcome | undefined): string =>
  outcome ? showOutcome(outcome) : 'stays pending';

/** The model's waits, with those of some kinds run by a user's chart. */
export class FollowingWaits extends Waits {
  readonly #runs = new Map<Wait, Run>();
  readonly #runner: ChartRunner;
  readonly #kinds: readonly ChartKind[];

  constructor(world: World, runner: ChartRunner, kinds: readonly ChartKind[]) {
    super(world);
    this.#runner = runner;
    this.#kinds = kinds;
  }

  protected override started(wait: Wait): void {
    const { clock } = this.world;
    const { op: method, timeout = Infinity } = wait.options;
    const kind = /^(request|waitForResponse)/.test(method) ? 'response' : 'wait';
    if (!this.#kinds.includes(kind)) return;
    const due = clock.now() + timeout;
    const closed: Outcome = { reason: busError('Closed') };
    let chosen: Outcome = closed;
    let hasTimedOut = false;
    let timer: ReturnType<typeof clock.setTimeout> | undefined;
    const settlement: Settlement = {
      armDeadline() {
        if (timer && wait.mayResend) return;
        clock.clearTimeout(timer);
        timer = clock.setTimeout(() => child.send({ type: 'timeout' }), timeout);
      },
      resend: () => {
        if (wait.sample) this.#runner.depart('request-fails-fast', `${method}() is sent again`, child);
        resend(this.world, wait);
      },
      resolve: (value) => void ([chosen, hasTimedOut] = [{ value }, false]),
      reject: (reason) => void ([chosen, hasTimedOut] = [{ reason }, false]),
      timeOut: () => void ([chosen, hasTimedOut] = [outcomeAtTimeout(wait), true]),
    };
    /** A caller has gone only if the chart tells it so. One that resolves at an abort has given its caller a result. */
    const causeOf = (outcome: Outcome, occurrence: Occurrence | undefined): string => {
      if (outcome === closed) return 'close';
      if (hasTimedOut) return 'timeout';
      const isPassedOn = 'reason' in outcome && outcome.reason === occurrence?.event.reason;
      return isPassedOn && occurrence ? occurrence.event.type : 'respond';
    };
    const end = (outcome: Outcome): void => {
      // A wait that ends with no event from the bus is judged as one that times out.
      const unasked = {
        rule: 'timeouts-resolve',
        outcome: clock.now() === due ? outcomeAtTimeout(wait) : undefined,
      } as const;
      const { occurrence } = this.#runs.get(wait) ?? {};
      this.#judge(wait, occurrence ?? unasked, outcome);
      clock.clearTimeout(timer);
      this.settle(wait, outcome, causeOf(outcome, occurrence));
    };
    const child = this.#runner.spawn(
      kind,
      wait.handle.keys,
      { keys: wait.handle.keys, method, wanted: wait.wanted, settlement },
      {
        onStep: ({ status }) => (status === 'active' ? this.#goOn(wait) : end(chosen)),
        onCrash: () => end(closed),
      },
    );
    this.#runs.set(wait, { child });
    wait.mayResend = child.chart.resends;
    child.begin();
  }

  protected override decide(wait: Wait, occurrence: Occurrence): void {
    const run = this.#runs.get(wait);
    if (!run) return super.decide(wait, occurrence);
    // The chart gets its timeout from the deadline that it arms itself, which has fired by now if it is on time.
    if (occurrence.event.type === 'timeout') return this.#judge(wait, occurrence, undefined);
    run[run.child.isStepping ? 'next' : 'occurrence'] = occurrence;
    run.child.send(occurrence.event);
  }

  /** A step has left the wait pending. */
  #goOn(wait: Wait): void {
    const run = this.#runs.get(wait) as Run;
    if (run.occurrence) this.#judge(wait, run.occurrence, undefined);
    [run.occurrence, run.next] = [run.next, undefined];
  }

  #judge(wait: Wait, { rule, outcome }: Omit<Occurrence, 'event'>, actual: Outcome | undefined): void {
    const [specified, observed] = [describeOutcome(outcome), describeOutcome(actual)];
    this.world.cite(rule);
    if (specified === observed) return;
    const reason = `${wait.options.op}() ${observed}, where by the rule it ${specified}`;
    this.#runner.depart(rule, reason, (this.#runs.get(wait) as Run).child);
  }
}
