import { workerMachine, type WorkerActions } from '../../machines/worker.js';
import { watch, type Status } from '../bridge/transports/nats-connection.js';
import { describe, describeCall } from '../bus/api/describe.js';
import { QuickListenerClosedError, QuickListenerTimeoutError } from '../bus/api/errors.js';
import type { Child, Subject } from '../bus/port.js';
import { soon } from '../bus/support/tasks.js';
import { startTimer } from '../bus/support/timer.js';
import type { WorkerState, WorkOptions } from './api.js';
import { Attempts, type Handler } from './attempts.js';
import { diagnose, explain } from './errors.js';
import { provideGroup } from './provision.js';
import { Pulls, type Delivery } from './pulls.js';
import { sleep, type Store } from './store.js';

const DEFAULT_DRAIN_TIMEOUT = 30_000;
/** How long a closing worker waits for a round trip to a server that may be away. */
const LONGEST_ROUND_TRIP = 500;
const CHECK_PAUSE = 250;
/** A server that is starting can deny for a moment that it has a stream or consumer. */
const DENIALS_TO_BELIEVE = 4;

function briefly(roundTrip: Promise<unknown> | undefined): Promise<void> {
  return new Promise((resolve) => {
    const finish = (): void => resolve(clearTimeout(timer));
    const timer = setTimeout(finish, LONGEST_ROUND_TRIP);
    Promise.resolve(roundTrip).then(finish, finish);
  });
}

/** One `work()` call. Its chart decides when it takes events, and `Attempts` what becomes of each. */
export class Worker implements Subject, WorkerActions {
  readonly stream: string;
  readonly group: string;
  readonly label: string;
  readonly closed: Promise<Error | undefined>;
  readonly #child: Child;
  readonly #attempts: Attempts;
  readonly #inContext: (task: () => void) => void;
  readonly #running = new Set<Delivery>();
  /** Events beyond the free places, which only a pull that was given up for lost can bring. */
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
      const { consumer, ackWait } = await provideGroup(this.store, call, this.key, this.options);
      if (!this.#child.isOver) this.#listen(consumer, ackWait);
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
    void briefly(this.#pulls?.drain()).then(() => {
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
    let cancel!: () => void;
    const deadline = new Promise<void>(
      (resolve) => (cancel = startTimer(this.store.port.clock, timeout, resolve)),
    );
    await this.drain(timeout - Math.min(timeout / 10, LONGEST_ROUND_TRIP)).then(cancel, () =>
      timeout < Infinity ? deadline : undefined,
    );
  }

  #tell(type: string): void {
    this.#child.send({ type });
  }

  #unfinished(): Delivery[] {
    return [...this.#running, ...this.#waiting].filter((delivery) => !delivery.isSettled);
  }

  #listen(consumer: string, ackWait: number): void {
    const { connection, stream } = this.store;
    const pulls = new Pulls(connection, stream, consumer, {
      onDelivery: (delivery) => {
        this.#waiting.push(delivery);
        this.#reviewSoon();
      },
      onExpiry: () => this.#reviewSoon(),
      onTrouble: () => this.#tell('interrupt'),
      onFailure: (cause) => this.#fail(cause),
    });
    this.#pulls = pulls;
    const keepAlive = setInterval(
      () => this.#unfinished().forEach((delivery) => delivery.keep()),
      ackWait / 3,
    );
    const follow = ({ type, error }: Status): void => {
      if (type === 'disconnect') this.#tell('interrupt');
      else if (type === 'reconnect') this.#tell('resume');
      else if (type === 'close') this.#fail(new Error('connection closed'));
      // A pull or an acknowledgement that the user may not publish is refused only here.
      else if (error?.operation === 'publish' && pulls.publishesTo(error.subject)) this.#fail(error);
    };
    this.#cleanUps.push(() => clearInterval(keepAlive), watch(connection, follow));
  }

  /** In a microtask, so that one pull asks for all the places that come free together. */
  #reviewSoon(): void {
    if (this.#isReviewDue) return;
    this.#isReviewDue = true;
    soon(() => this.#inContext(() => this.#review()));
  }

  #review(): void {
    const { concurrency = 1 } = this.options;
    this.#isReviewDue = false;
    for (const delivery of this.#waiting.splice(0, concurrency - this.#running.size))
      void this.#run(delivery);
    if (this.#child.hasTag('pulls')) this.#pulls?.ask(concurrency - this.#running.size);
    else if (this.#hasStoppedTaking && this.#running.size === 0) this.#tell('idle');
  }

  async #run(delivery: Delivery): Promise<void> {
    this.#running.add(delivery);
    try {
      await this.#attempts.run(delivery);
    } catch (error) {
      // Something other than the handler threw, such as a trace propagator. The event comes again after `ackWait`.
      this.store.port.report(error);
    }
    this.#running.delete(delivery);
    this.#reviewSoon();
  }

  /** Asks for the consumer until the server gives a clear answer, or a later check takes over. */
  async #check(number: number): Promise<void> {
    const { manager, stream } = this.store;
    const isWanted = (): boolean => number === this.#checks && this.state === 'interrupted';
    for (let denials = 0; ;) {
      await sleep(CHECK_PAUSE);
      if (!isWanted()) return;
      try {
        await manager.consumers.info(stream, (this.#pulls as Pulls).consumer);
        if (isWanted()) this.#tell('resume');
      } catch (error) {
        const [code] = diagnose(error, stream);
        denials = code === 'no-stream' || code === 'no-consumer' ? denials + 1 : 0;
        const isFinal =
          denials === DENIALS_TO_BELIEVE || code === 'no-permission' || code === 'connection-closed';
        if (isFinal && isWanted()) this.#fail(error);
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
