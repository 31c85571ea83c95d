import { QuickListenerData, type Bus, type BusOptions, type Handle } from '../../src/index.js';
import {
  handleName,
  pick,
  type Call,
  type Listen,
  type PayloadKind,
  type Supply,
  type Target,
} from '../programs/calls.js';
import { failure, PREDICATES, raise, show } from '../programs/samples.js';
import { Callbacks } from './callbacks.js';
import { SimulatedClock } from './simulated-clock.js';
import { showStates, showStats, Trace, type Player } from './trace.js';
import { WatchedSignal } from './watched-signal.js';

/** Makes the bus under test. `createBus` is one. */
export type BusFactory = (
  options: Omit<BusOptions, 'machines' | 'machinesFor' | 'schemas'>,
) => Bus<Record<string, unknown>, string>;

/** Keeps async contexts apart. An `AsyncLocalStorage` is one. */
export interface Contexts {
  run<Result>(name: string, task: () => Result): Result;
  getStore(): string | undefined;
}

interface Source {
  status: 'being read' | 'left alone' | 'closed';
  answer?: (result: Promise<IteratorResult<unknown>>) => void;
}

const TYPES = {
  Number,
  doubling: {
    '~standard': {
      validate: (value: unknown) => (typeof value === 'number' ? { value: value * 2 } : { issues: [] }),
    },
  },
};

const PLAIN_OPTIONS = new Set([
  'once',
  'cancelOnError',
  'passive',
  'replay',
  'concurrency',
  'priority',
  'serial',
  'timeout',
  'events',
  'backpressure',
  'overflow',
  'maxBacklog',
  'maxQueued',
  'maxCascade',
  'maxIdleKeys',
]);

/** Plays calls on a real bus, through its public API alone. */
export class Driver implements Player {
  readonly trace = new Trace(() => this.#contexts?.getStore());
  readonly clock = new SimulatedClock();
  readonly bus: ReturnType<BusFactory>;
  readonly callbacks = new Callbacks(this);
  readonly signals = [new WatchedSignal()];
  readonly #handles = new Map<string, Handle>();
  readonly #contexts: Contexts | undefined;
  readonly #streams: AsyncIterator<unknown>[] = [];
  readonly #sources: Source[] = [];

  /** With `contexts`, each call is made in an async context of its own. */
  constructor(createBus: BusFactory, contexts?: Contexts) {
    this.#contexts = contexts;
    this.bus = createBus({
      clock: this.clock,
      onUnhandledError: (error, event) => this.trace.unhandled(error, event?.id),
      onUnheard: (event, reason) => this.trace.told(`onUnheard(${show(event)}, ${reason})`),
    });
  }

  perform(call: Call): Promise<unknown> | void {
    const attempt = (): Promise<unknown> | void => {
      // Outside the `try`, because what a timer throws is not the call's doing.
      if (call.op === 'advance') return this.clock.advance(call.milliseconds);
      try {
        return this.#perform(call);
      } catch (error) {
        this.trace.threw(call.op, error);
      }
    };
    return this.#contexts ? this.#contexts.run(this.trace.name(call.op + ' call'), attempt) : attempt();
  }

  continueCallback(): boolean {
    return this.callbacks.continueOne();
  }

  payload(kind: PayloadKind | undefined): unknown {
    const { value } = this.trace.sample(kind);
    if (kind === 'done') return QuickListenerData.done();
    if (kind === 'null-as-error') return QuickListenerData.error(value);
    return kind === 'error-as-data' ? QuickListenerData(value) : value;
  }

  states(): string {
    return showStates(this.bus.keys(), this.bus.state);
  }

  stats(): string {
    return showStats(this.bus.stats());
  }

  sources(): string {
    return this.#sources.map(({ status }) => status).join(', ');
  }

  #perform(call: Call): Promise<unknown> | void {
    switch (call.op) {
      case 'listen':
        return this.callbacks.listen(this.#handle(call), call, this.#options(call));
      case 'broadcast':
        return void this.#handle(call).broadcast(this.payload(call.payload));
      case 'broadcastAndWait': {
        const handle = this.#handle(call);
        const promise = handle.broadcastAndWait(this.payload(call.payload), this.#options(call));
        return this.#watch(call.op, () =>
          promise.then((value) => (value === handle ? handleName(call) : value)),
        );
      }
      case 'request':
      case 'requestAll':
        return this.#watch(call.op, (name) =>
          this.#handle(call)[call.op as 'request'](this.payload(call.payload), this.#options(call, name)),
        );
      case 'waitForNewData':
      case 'waitForNewEvent':
      case 'waitForResponse':
        return this.#watch(call.op, (name) =>
          this.#handle(call)[call.op as 'waitForResponse'](this.#options(call, name)),
        );
      case 'settled':
      case 'shutdown':
        return this.#watch(call.op, () => this.bus[call.op](this.#options(call)));
      case 'respond':
        return this.callbacks.respond(call.nth, call.payload);
      case 'finish':
        return this.callbacks.finish(call.nth, call.fails === true);
      case 'done':
        return this.#watch(call.op, () => this.#handle(call).done());
      case 'dispose':
      case 'pause':
      case 'resume':
        return void this.#handle(call)[call.op]();
      case 'retain':
        return void this.#handle(call).retain(call.count);
      case 'latest':
        return this.trace.read('latest()', this.#handle(call).latest());
      case 'whileActive':
        return this.callbacks.whileActive(this.#handle(call), call);
      case 'stats':
        return this.trace.read('stats(key)', this.bus.stats(call.key));
      case 'policies':
        return this.trace.read('policies(key)', this.bus.policies(call.key));
      case 'abort':
        this.signals.push(new WatchedSignal());
        return this.signals.at(-2)?.abort(call.hasNoReason ? undefined : failure('abort'));
      case 'flush':
        return this.bus.flush();
      case 'stream':
      case 'events':
        return void this.#streams.push(this.#handle(call)[call.op as 'events'](this.#options(call)));
      case 'next':
      case 'return':
      case 'throw': {
        const read = pick(this.#streams, call.nth)?.[call.op]?.(
          call.op === 'throw' ? failure('thrown in') : undefined,
        );
        return read && this.#watch('read', () => read);
      }
      case 'addStream':
        return this.#watch(call.op, () => this.#handle(call).addStream(this.#source(), this.#options(call)));
      case 'supply':
        return this.#supply(call);
      case 'configure':
        return this.bus.configure(this.#options(call));
      case 'send':
        return void this.bus.send(call.key, call.event);
      case 'badKey':
        return void this.bus(undefined as never);
    }
  }

  #handle(target: Target): Handle {
    const { on, matching } = target;
    const handle =
      this.#handles.get(handleName(target)) ??
      ((matching ? this.bus.matching(on as string, matching) : this.bus(on)) as Handle);
    this.#handles.set(handleName(target), handle);
    return handle;
  }

  /** `name` is that of the promise that the call returns. */
  #options(call: Call, name?: string): object {
    const { type, guard, where, signal, on, other, matching } = call as Listen;
    const options: Record<string, unknown> = {};
    for (const option in call) if (PLAIN_OPTIONS.has(option)) options[option] = call[option as keyof Call];
    if (type) options.type = TYPES[type];
    if (guard) options.guard = PREDICATES[guard];
    if (where)
      options.where = (value: unknown) => {
        this.trace.told(`where gets ${show(value)}`);
        if (where !== 'disposes') return PREDICATES[where](value);
        void this.perform({ op: 'dispose', on, other, matching });
        return true;
      };
    if (signal)
      options.signal =
        signal === 'live' ? this.signals.at(-1)?.signal : AbortSignal.abort(failure('aborted'));
    if ('onTimeout' in call)
      options.onTimeout = (responses?: unknown[]) => {
        this.trace.told(`${name}: onTimeout gets ${show(responses)}`);
        return call.onTimeout === 'returns' ? 'fallback' : raise('onTimeout');
      };
    return options;
  }

  /** Records how a promise settles. The result never rejects. */
  #watch(kind: string, call: (name: string) => Promise<unknown>): Promise<void> {
    const name = this.trace.name(kind);
    return call(name).then(
      (value) => this.trace.settled(name, { value }),
      (reason: unknown) => this.trace.settled(name, { reason }),
    );
  }

  /** A source that gives nothing until a `supply`. */
  #source(): AsyncIterable<unknown> {
    const source: Source = { status: 'left alone' };
    this.#sources.push(source);
    const iterator: AsyncIterator<unknown> = {
      next() {
        source.status = 'being read';
        return new Promise((resolve) => (source.answer = resolve));
      },
      return() {
        source.status = 'closed';
        return Promise.resolve({ done: true, value: undefined });
      },
    };
    return { [Symbol.asyncIterator]: () => iterator };
  }

  #supply({ nth, payload, end }: Supply): void {
    const source = pick(this.#sources, nth);
    if (source?.status !== 'being read') return;
    source.status = 'left alone';
    if (end === 'throw') source.answer?.(Promise.reject(failure(this.trace.name('source'))));
    else
      source.answer?.(
        Promise.resolve(end ? { done: true, value: undefined } : { value: this.payload(payload) }),
      );
  }
}
