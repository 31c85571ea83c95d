import type { Move } from '../../../properties/exploration/explore.js';
import { runMicrotasks } from '../../../properties/harness/microtasks.js';
import { RestlessTimers, SimulatedClock } from '../../../properties/harness/simulated-clock.js';
import type { Ask, Call, WaitFor } from '../../../properties/programs/calls.js';
import type { Bus, BusOptions } from '../../bus/api/bus.js';
import type { BusEvent } from '../../bus/api/event.js';
import { portOf, type Child, type Note, type Port } from '../../bus/port.js';
import { describeData } from '../describe-data.js';
import { statePathOf } from '../state-path.js';
import { MOST_STEPS_AT_ONE_TIME } from '../trials.js';
import { Ledger, type Sent } from './ledger.js';
import type { Scope } from './scope.js';
import { printNumbers, TIME_PASSES, type TimelineStep } from './timeline.js';

const FAILURE = new Error('The callback failed.');
const ABORT = new Error('The caller aborted.');

type Broadcast = [sort: Sent['sort'], data: unknown, remark: string];

/** By a call's `payload`. Without `data`, a broadcast carries its number. */
const BROADCASTS: Record<string, Broadcast> = {
  plain: ['data', undefined, ''],
  object: ['quick', undefined, ' (handled at once)'],
  string: ['repeat', 'same', ' (the data "same")'],
  error: ['error', FAILURE, ' (an error)'],
};

/** Where a chart stands on a bus. */
export interface Setting {
  /** The kind of its actors. */
  readonly actorKind: string;
  readonly key: string;
  readonly createBus: (options: BusOptions) => Bus;
}

interface Callback {
  readonly sent: Sent;
  readonly respond: (response: unknown) => void;
  readonly finish: (fails: boolean) => void;
  /** Whether the chart has started to deliver anew since this began. */
  isLate?: boolean;
  hasResponded?: boolean;
}

function printReason(reason: unknown): string {
  if (reason === FAILURE || reason === ABORT) return reason === ABORT ? 'the abort' : 'the failure';
  return reason instanceof Error ? reason.name.replace('QuickListener', '') : String(reason);
}

/** A real bus with one chart, on a simulated clock. It plays calls on one key, and writes down what a program sees. */
export class Scene {
  readonly clock = new SimulatedClock();
  readonly ledger = new Ledger();
  readonly timeline: TimelineStep[] = [];
  /** The first one's callback is the one that is watched. A second is only a member. */
  readonly listeners: { dispose(): unknown }[] = [];
  /** The unfinished callbacks, oldest first. */
  readonly running: Callback[] = [];
  /** The states that the chart has been in, however briefly. */
  readonly visited = new Set<string>();
  /** The state that the chart was in once it had started and been joined. */
  firstState: string | undefined;
  /** The one request or wait that is pending. */
  wait: { call: Ask | WaitFor; controller: AbortController; sent: Sent | undefined } | undefined;
  wasListenerClosed = false;
  isEndless = false;
  /** How many steps the chart has taken. */
  steps = 0;
  #stepsBefore = 0;
  #wasDelivering = false;
  #isInCall = false;
  #lastState = '';
  readonly #bus: Bus;
  readonly #port: Port;

  constructor(
    readonly setting: Setting,
    readonly scope: Scope,
  ) {
    this.#bus = setting.createBus({
      clock: this.clock,
      onUnheard() {},
      onUnhandledError: (error) => {
        // Only the chart of a request or a wait has a say in whether a callback's failure is reported.
        if (error !== FAILURE || scope.kind !== 'key') this.ledger.see(`reports ${printReason(error)}`);
      },
    });
    this.#port = portOf(this.#bus, 'checkChart');
    this.#port.observe((note) => this.#observe(note));
  }

  get actors(): Child[] {
    return this.#port.children().filter(({ kind }) => kind === this.setting.actorKind);
  }

  get isDraining(): boolean {
    return this.#port.children().some((child) => child.hasTag('drains'));
  }

  /** The milliseconds until each timer fires, and until what is held reaches and passes each age that a guard names. */
  get moments(): number[] {
    const { clock, scope, ledger } = this;
    const ages = scope.thresholds.flatMap(({ counts, limit }) =>
      counts === 'age' ? [limit, limit + scope.tick] : [],
    );
    const birthdays = [...ledger.held.values()].flatMap((since) => ages.map((age) => since + age));
    return [...[...clock.timers].map(({ due }) => due), ...birthdays.filter((due) => due > clock.now())]
      .map((due) => due - clock.now())
      .filter(Number.isFinite);
  }

  /** Two scenes with one name do the same from here on. */
  get name(): string {
    const { scope, ledger, wait } = this;
    const actors = this.actors.map((child) => {
      const { historyValue, context } = child.snapshot;
      const remembered = Object.values<{ id: string }[]>(historyValue ?? {})
        .flat()
        .map(({ id }) => id);
      const { countRunning } = context as { countRunning?: () => number };
      return [statePathOf(child), remembered, context as unknown, countRunning?.()];
    });
    const sortOf = (sent: Sent): string => [sent.sort, sent === wait?.sent, sent.isAbandoned].join();
    return describeData([
      actors,
      this.#bus.state(this.setting.key),
      this.moments,
      this.listeners.length,
      wait?.call,
      [...ledger.held.keys()].map(sortOf),
      this.running
        .map(({ sent, isLate, hasResponded }) => [sortOf(sent), isLate, hasResponded].join())
        .sort(),
      ledger.lastPassed?.sort === 'repeat',
      scope.thresholds.map(
        ({ span, limit, isExpected }) => span && isExpected && this.#within(ledger.deliveries, span, limit),
      ),
    ]);
  }

  /** Makes some calls in one tick, and lets microtasks run. */
  async play(move: Move): Promise<TimelineStep> {
    const firstNumber = this.ledger.sent.length + 1;
    this.#stepsBefore = this.steps;
    this.#isInCall = true;
    const actions = move.flatMap((call) => this.#attempt(call) ?? []);
    this.#isInCall = false;
    await runMicrotasks(() => this.steps + this.ledger.deliveries.length);
    const isBurst = move.length > 1 && move.every((call) => call.op === 'broadcast' && !call.payload);
    const action = isBurst
      ? `broadcasts ${printNumbers(move.map((_call, index) => firstNumber + index))}`
      : actions.join(', and at once ');
    const step = {
      time: this.clock.now(),
      action,
      results: [this.ledger.endStep()],
      states: [this.#lastState],
    };
    this.timeline.push(step);
    return step;
  }

  /** Stops the actors, with whatever they have invoked. */
  end(): void {
    for (const child of this.actors) if (Object.keys(child.snapshot.children ?? {}).length > 0) child.stop();
  }

  /** The ages of those times that are less than `span` ago. More than `limit` and one make no difference. */
  #within(times: readonly number[], span: number, limit: number): number[] {
    return times
      .slice(-limit - 1)
      .map((time) => this.clock.now() - time)
      .filter((age) => age < span);
  }

  #observe(note: Note): void {
    this.ledger.take(note, this.clock.now(), this.listeners.length > 0 || this.wasListenerClosed);
    if (note.type !== 'step') return;
    const { child, cause } = note;
    if (child.kind === 'key' && child.isOver && this.setting.actorKind === 'key')
      this.ledger.see(this.#isInCall ? 'ends the key at once' : 'ends the key');
    if (child.kind !== this.setting.actorKind) return;
    this.visited.add((this.#lastState = statePathOf(child)));
    if (!cause || (cause.type === 'join' && !this.ledger.lastPassed)) this.firstState = this.#lastState;
    const isDelivering = child.hasTag('delivers');
    if (isDelivering && !this.#wasDelivering && this.scope.noticesLateness)
      for (const callback of this.running) callback.isLate = true;
    this.#wasDelivering = isDelivering;
    if (++this.steps - this.#stepsBefore <= MOST_STEPS_AT_ONE_TIME) return;
    this.#giveUp();
    child.stop();
  }

  #giveUp(): void {
    this.isEndless = true;
    this.ledger.see('never comes to rest');
  }

  /** Makes a call, and says what it was. */
  #attempt(call: Call): string | undefined {
    const handle = (): ReturnType<Bus> => this.#bus(this.setting.key) as never;
    switch (call.op) {
      case 'listen':
        this.#throwing(() => this.#listen());
        return 'a listener joins';
      case 'dispose':
        this.listeners.pop()?.dispose();
        return 'a listener leaves';
      case 'broadcast': {
        const [sort, data, remark] = BROADCASTS[call.payload ?? 'plain'] as Broadcast;
        const { number } = this.ledger.add(sort);
        handle().broadcast(data ?? number);
        return `broadcast ${number}${remark}`;
      }
      case 'finish': {
        const [callback] = this.running.splice(-1 - (call.nth ?? 0), 1);
        callback?.finish(call.fails === true);
        return `callback ${callback?.sent.number} ${call.fails ? 'fails' : 'succeeds'}`;
      }
      case 'respond': {
        const callback = this.running.at(-1) as Callback;
        callback.hasResponded = true;
        callback.respond(FAILURE);
        return `callback ${callback.sent.number} responds with an error`;
      }
      case 'advance':
        this.#throwing(() => this.clock.advance(call.milliseconds));
        return TIME_PASSES;
      case 'abort':
        if (this.wait?.sent) this.wait.sent.isAbandoned = true;
        this.wait?.controller.abort(ABORT);
        return 'the caller aborts';
      case 'done':
        void handle().done();
        return 'done()';
      case 'configure':
        this.#bus.configure({ maxIdleKeys: call.maxIdleKeys });
        return call.maxIdleKeys === 0 ? 'idle keys are evicted' : undefined;
      case 'send':
        this.#throwing(() => this.#bus.send(this.setting.key, call.event));
        return `send ${JSON.stringify(call.event.type)}`;
      default:
        return this.#startWait(call as Ask | WaitFor);
    }
  }

  #throwing(task: () => unknown): void {
    try {
      task();
    } catch (error) {
      if (error instanceof RestlessTimers) this.#giveUp();
      else this.ledger.see(`throws ${printReason(error)}`);
    }
  }

  #listen(): void {
    const { listeners, ledger } = this;
    const handle = this.#bus(this.setting.key);
    const onData = (_data: unknown, respond: Callback['respond'], event: BusEvent): unknown => {
      const sent = ledger.of(event);
      ledger.see('delivers #', sent);
      ledger.deliveries.push(this.clock.now());
      if (this.scope.mostRunning === 0 || sent.sort === 'quick') return respond('answer');
      return new Promise((resolve, reject) => {
        const finish = (fails: boolean): void => (fails ? reject(FAILURE) : resolve(respond('answer')));
        this.running.push({ sent, respond, finish });
      });
    };
    const onError = (_error: unknown, _respond: unknown, event: BusEvent): void =>
      ledger.see('delivers #', ledger.of(event));
    const onDone = (): void => {
      if (listeners.includes(handle)) listeners.splice(listeners.indexOf(handle), 1);
      this.wasListenerClosed = true;
      ledger.see('closes the listener');
    };
    if (listeners.length === 0) handle.listen(onData, { onError, onDone });
    else handle.listen(null, { onDone });
    listeners.push(handle);
  }

  #startWait(call: Ask | WaitFor): string {
    const { op, timeout, events, where } = call as WaitFor;
    const sent = op.startsWith('waitFor') ? undefined : this.ledger.add('request');
    const controller = new AbortController();
    const filter = (): never => {
      throw FAILURE;
    };
    const options = {
      signal: controller.signal,
      timeout,
      ...(events && { events }),
      ...(where && { where: filter }),
    };
    const handle = this.#bus(this.setting.key) as unknown as Record<
      string,
      (...given: unknown[]) => Promise<unknown>
    >;
    const title = sent ? `${op} ${sent.number}` : op;
    const settle = (how: string): void => {
      this.wait = undefined;
      this.ledger.see(`${title} ${how}`);
    };
    this.wait = { call, controller, sent };
    void (sent ? handle[op]?.(sent.number, options) : handle[op]?.(options))?.then(
      (value) => settle(value === undefined ? 'resolves with nothing' : 'resolves'),
      (reason: unknown) => settle(`rejects with ${printReason(reason)}`),
    );
    const details = [
      timeout && `a timeout of ${timeout}ms`,
      events && 'errors only',
      where && 'a filter that throws',
    ];
    return details.some(Boolean) ? `${title} (${details.filter(Boolean).join(', ')})` : title;
  }
}
