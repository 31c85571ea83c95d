import { workerMachine, type WorkerActions } from '../../machines/worker.js';
import { watch, type Status } from '../bridge/transports/nats-connection.js';
import { describe, describeCall } from '../bus/api/describe.js';
import { QuickListenerClosedError, QuickListenerTimeoutError } from '../bus/api/errors.js';
import type { Child, Subject } from '../bus/port.js';
import { soon } from '../bus/support/tasks.js';
import { startTimer } from '../bus/support/timer.js';
import type { WorkerState, WorkOptions } from './api.js';
import { Attempts, type Handler } from './attempts.js';
import type { Delivery } from './delivery.js';
import { explain, isCausedBy } from './errors.js';
import { provideGroup, type Group } from './provision.js';
import { Pulls } from './pulls.js';
import type { Store } from './store.js';
import { briefly, LONGEST_ROUND_TRIP, RETRY_PAUSE, sleep } from './waiting.js';

const DEFAULT_DRAIN_TIMEOUT = 30_000;
/** Two timers that are set for the same moment can fire in either order. */
const TIMER_SLACK = 100;
/** A server that is starting can deny for a moment that it has a stream or consumer. */
const DENIALS_TO_BELIEVE = 4;

/** One `work()` call. Its chart decides when it takes events, and `Attempts` what becomes of each. */
export class Worker implements Subject, WorkerActions {
  readonly stream: string;
  readonly group: string;
  readonly label: string;
  readonly closed: Promise<Error | undefined>;
  readonly #concurrency: number;
  readonly #child: Child;
  readonly #attempts: Attempts;
  readonly #inContext: (task: () => void) => void;
  readonly #running = new Set<Delivery>();
  /** Events that have arrived and not started. They outnumber the free places only if a pull was given up too soon. */
  readonly #waiting: Delivery[] = [];
  readonly #cleanUps: (() => void)[] = [];
  #resolveClosed!: (cause: Error | undefined) => void;
  #pulls: Pulls | undefined;
  #isReviewDue = false;
  #hasStoppedTaking = false;
  #checks = 0;
  #cause: Error | undefined;
  #drainError: Error | undefined;

  constructor(
    private readonly store: Store,
    readonly key: string,
    handler: Handler,
    private readonly options: WorkOptions,
  ) {
    const { port, stream } = store;
    const { group } = options;
    this.stream = stream;
    this.group = group;
    this.#concurrency = options.concurrency ?? 1;
    this.label = `worker of group ${describe(group)} on key ${describe(key)}`;
    this.closed = new Promise((resolve) => (this.#resolveClosed = resolve));
    this.#attempts = new Attempts(store, key, handler, options);
    this.#inContext = port.captureContext();
    this.#cleanUps.push(port.onShutdown([key], (timeout = Infinity) => this.#shutDown(timeout)));
    this.#child = port.spawn('worker', workerMachine, { work: this, stream, key, group }, this);
    this.#child.begin();
  }

  get state(): WorkerState {
    return this.#child.isOver ? 'closed' : (this.#child.state as WorkerState);
  }

  /** Resolves when the group exists on the server and the worker is taking events. */
  async start(): Promise<void> {
    const call = describeCall('work', [this.key]);
    try {
      const group = await provideGroup(this.store, call, this.key, this.options);
      if (!this.#child.isOver) this.#listen(group);
    } catch (error) {
      this.#tell('end');
      throw explain(call, this.stream, error);
    }
    if (this.#child.isOver)
      throw new QuickListenerClosedError(`${call} was ended by shutdown() before it began.`);
    this.#tell('ready');
  }

  async drain(timeout = DEFAULT_DRAIN_TIMEOUT): Promise<void> {
    const cancel = startTimer(this.store.port.clock, timeout, () => {
      const count = this.#unfinished().length;
      if (count > 0) {
        this.#drainError ??= new QuickListenerTimeoutError(
          `drain() of the ${this.label} timed out after ${timeout} ms, and returned ${count} unfinished ${count === 1 ? 'event' : 'events'} to the group. Raise timeout, or check for a handler that never finishes.`,
        );
      }
      this.#tell('timeout');
    });
    this.#tell('drain');
    await this.closed;
    cancel();
    if (this.#drainError) throw this.#drainError;
  }

  pull(): void {
    this.#reviewSoon();
  }

  checkServer(): void {
    this.#pulls?.forget();
    void this.#check(++this.#checks);
  }

  stopTaking(): void {
    void this.#pulls?.drain().then(() => {
      this.#hasStoppedTaking = true;
      this.#reviewSoon();
    });
  }

  handBack(): void {
    this.#abandonAll();
    void briefly(this.store.connection.flush()).then(() => this.#tell('flushed'));
  }

  onStep(snapshot: { status: string }): void {
    if (snapshot.status !== 'active') this.#finish();
  }

  onCrash(cause: unknown): void {
    this.#cause ??= new Error(`The ${this.label} ended because its chart failed.`, { cause });
    this.#abandonAll();
    this.#finish();
  }

  /**
   * A process often exits as soon as `shutdown` rejects, so unfinished events are returned a little before its timeout.
   * The rest of the time is then waited out, which leaves it to `shutdown` to reject.
   */
  async #shutDown(timeout: number): Promise<void> {
    const margin = Math.min(timeout / 10, LONGEST_ROUND_TRIP);
    try {
      await this.drain(timeout - margin);
    } catch {
      // With no timeout here, it was another caller's `drain` that gave up, and that caller is told.
      if (timeout === Infinity) return;
      await new Promise<void>((resolve) => startTimer(this.store.port.clock, margin + TIMER_SLACK, resolve));
    }
  }

  #tell(type: string): void {
    this.#child.send({ type });
  }

  #unfinished(): Delivery[] {
    return [...this.#running, ...this.#waiting];
  }

  #listen(group: Group): void {
    const pulls = new Pulls(this.store, group, this.#concurrency, {
      onDelivery: (delivery) => {
        this.#waiting.push(delivery);
        this.#reviewSoon();
      },
      onSettling: (delivery) => {
        this.#running.delete(delivery);
        this.#reviewSoon();
      },
      onExpiry: () => this.#reviewSoon(),
      onTrouble: () => this.#tell('interrupt'),
      onFailure: (cause) => this.#fail(cause),
    });
    this.#pulls = pulls;
    const keepAlive = setInterval(
      () => this.#unfinished().forEach((delivery) => delivery.keep()),
      group.ackWait / 3,
    );
    const follow = ({ type, error }: Status): void => {
      if (type === 'disconnect') this.#tell('interrupt');
      else if (type === 'reconnect') this.#tell('resume');
      else if (type === 'close') this.#fail(new Error('connection closed'));
      // A pull or an acknowledgement that the user may not publish is refused only here.
      else if (error?.operation === 'publish' && pulls.publishesTo(error.subject)) this.#fail(error);
    };
    this.#cleanUps.push(() => clearInterval(keepAlive), watch(this.store.connection, follow));
  }

  /** In a microtask, so that one pull asks for all the places that come free together. */
  #reviewSoon(): void {
    if (this.#isReviewDue) return;
    this.#isReviewDue = true;
    soon(() => this.#inContext(() => this.#review()));
  }

  #review(): void {
    this.#isReviewDue = false;
    for (const delivery of this.#waiting.splice(0, this.#concurrency - this.#running.size)) {
      this.#running.add(delivery);
      // Each gets a copy of the context, so that what one handler enters does not reach the next.
      this.store.port.captureContext()(() => this.#attempts.run(delivery));
    }
    const taken = this.#running.size + this.#waiting.length;
    if (this.#child.hasTag('pulls')) this.#pulls?.fill(this.#concurrency - taken);
    else if (this.#hasStoppedTaking && taken === 0) this.#tell('idle');
  }

  /** Asks for the consumer until the server gives a clear answer, or a later check takes over. */
  async #check(number: number): Promise<void> {
    const { manager, stream, port } = this.store;
    const isWanted = (): boolean => number === this.#checks && this.state === 'interrupted';
    for (let denials = 0; ;) {
      await sleep(RETRY_PAUSE);
      if (!isWanted()) return;
      try {
        await manager.consumers.info(stream, (this.#pulls as Pulls).group.consumer);
        if (isWanted()) this.#tell('resume');
      } catch (error) {
        if (!isWanted()) return;
        if (isCausedBy(error, 'no-permission', 'connection-closed')) return this.#fail(error);
        denials = isCausedBy(error, 'no-stream', 'no-consumer', 'no-jetstream') ? denials + 1 : 0;
        if (denials !== DENIALS_TO_BELIEVE) continue;
        // JetStream can come back with the group intact, so the worker says why it waits and goes on asking.
        if (isCausedBy(error, 'no-jetstream'))
          port.report(explain(`A pull by the ${this.label}`, stream, error));
        else this.#fail(error);
      }
    }
  }

  #fail(cause: unknown): void {
    if (this.state === 'closing' || this.state === 'closed') return;
    this.#cause = explain(`The ${this.label}`, this.stream, cause);
    this.#tell('end');
    this.store.port.report(this.#cause);
  }

  #abandonAll(): void {
    this.#pulls?.close();
    const reason =
      this.#cause ?? this.#drainError ?? new QuickListenerClosedError(`The ${this.label} has closed.`);
    for (const delivery of this.#unfinished()) delivery.abandon(reason);
    this.#waiting.length = 0;
  }

  #finish(): void {
    for (const cleanUp of this.#cleanUps.splice(0)) cleanUp();
    this.#resolveClosed(this.#cause);
  }
}
