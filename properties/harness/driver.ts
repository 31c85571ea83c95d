import { QuickListenerData, type Bus, type BusEvent, type BusOptions, type Handle } from '../../src/index.js';
import {
  handleName,
  pick,
  REPEATS,
  type Call,
  type Listen,
  type PayloadKind,
  type Reaction,
  type Supply,
  type Target,
} from '../programs/calls.js';
import { failure, PREDICATES, show } from '../programs/samples.js';
import { SimulatedClock } from './simulated-clock.js';
import { showStates, Trace, type Player } from './trace.js';
import { WatchedSignal } from './watched-signal.js';

/** Makes the bus under test. `createBus` is one. */
export type BusFactory = (options: Omit<BusOptions, 'machines'>) => Bus<Record<string, unknown>, string>;

type Respond = (response?: unknown) => void;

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

const PLAIN_OPTIONS = [
  'once',
  'cancelOnError',
  'timeout',
  'events',
  'backpressure',
  'overflow',
  'maxBacklog',
  'maxQueued',
  'maxCascade',
  'maxIdleKeys',
];

/** Plays calls on a real bus, through its public API alone. */
export class Driver implements Player {
  readonly trace = new Trace();
  readonly clock = new SimulatedClock();
  readonly bus: ReturnType<BusFactory>;
  readonly pendingCallbacks: ((fails: boolean) => void)[] = [];
  readonly signals = [new WatchedSignal()];
  readonly #handles = new Map<string, Handle>();
  readonly #responders: Respond[] = [];
  readonly #streams: AsyncIterator<unknown>[] = [];
  readonly #sources: Source[] = [];

  constructor(createBus: BusFactory) {
    this.bus = createBus({
      clock: this.clock,
      onUnhandledError: (error, event) => this.trace.reported('onUnhandledError', error, event?.id),
    });
  }

  perform(call: Call): Promise<unknown> | void {
    // Outside the `try`, because what a timer throws is not the call's doing.
    if (call.op === 'advance') return this.clock.advance(call.milliseconds);
    try {
      return this.#perform(call);
    } catch (error) {
      this.trace.threw(call.op, error);
    }
  }

  states(): string {
    return showStates(this.bus.keys(), this.bus.state);
  }

  stats(): string {
    const { keys, listeners, waits, queued, backlog, dropped } = this.bus.stats();
    return show({ keys, listeners, waits, queued, backlog, dropped });
  }

  sources(): string {
    return this.#sources.map(({ status }) => status).join(', ');
  }

  #perform(call: Call): Promise<unknown> | void {
    switch (call.op) {
      case 'listen':
        return this.#listen(call);
      case 'broadcast':
        return void this.#handle(call).broadcast(this.#payload(call.payload));
      case 'broadcastAndWait': {
        const handle = this.#handle(call);
        const promise = handle.broadcastAndWait(this.#payload(call.payload), this.#options(call));
        return this.#watch(
          call.op,
          promise.then((value) => (value === handle ? handleName(call) : value)),
        );
      }
      case 'request':
        return this.#watch(
          call.op,
          this.#handle(call).request(this.#payload(call.payload), this.#options(call)),
        );
      case 'waitForNewData':
      case 'waitForNewEvent':
      case 'waitForResponse':
        return this.#watch(call.op, this.#handle(call)[call.op as 'waitForResponse'](this.#options(call)));
      case 'respond':
        return pick(this.#responders, call.nth)?.(this.#payload(call.payload));
      case 'finish': {
        const finish = pick(this.pendingCallbacks, call.nth);
        if (finish) this.pendingCallbacks.splice(this.pendingCallbacks.indexOf(finish), 1);
        return finish?.(call.fails === true);
      }
      case 'done':
        return this.#watch(call.op, this.#handle(call).done());
      case 'dispose':
      case 'pause':
      case 'resume':
        return void this.#handle(call)[call.op]();
      case 'abort':
        this.signals.push(new WatchedSignal());
        return this.signals.at(-2)?.abort(failure('abort'));
      case 'stream':
      case 'events':
        return void this.#streams.push(this.#handle(call)[call.op as 'events'](this.#options(call)));
      case 'next':
      case 'return': {
        const read = pick(this.#streams, call.nth)?.[call.op]?.();
        return read && this.#watch('read', read);
      }
      case 'addStream':
        return this.#watch(call.op, this.#handle(call).addStream(this.#source(), this.#options(call)));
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
    const handle = this.#handles.get(handleName(target)) ?? (this.bus(target.on) as Handle);
    this.#handles.set(handleName(target), handle);
    return handle;
  }

  #payload(kind: PayloadKind | undefined): unknown {
    const { value } = this.trace.sample(kind);
    if (kind === 'done') return QuickListenerData.done();
    if (kind === 'null-as-error') return QuickListenerData.error(value);
    return kind === 'error-as-data' ? QuickListenerData(value) : value;
  }

  #options(call: Call): object {
    const { type, guard, where, signal } = call as Listen;
    const options = Object.fromEntries<unknown>(
      Object.entries(call).filter(([name]) => PLAIN_OPTIONS.includes(name)),
    );
    if (type) options.type = TYPES[type];
    if (guard) options.guard = PREDICATES[guard];
    if (where) options.where = PREDICATES[where];
    if (signal)
      options.signal =
        signal === 'live' ? this.signals.at(-1)?.signal : AbortSignal.abort(failure('aborted'));
    if ('onTimeout' in call)
      options.onTimeout = () => (call.onTimeout === 'returns' ? 'fallback' : raise('onTimeout'));
    return options;
  }

  /** Records how a promise settles. The result never rejects. */
  #watch(kind: string, promise: Promise<unknown>): Promise<void> {
    const name = this.trace.name(kind);
    return promise.then(
      (value) => this.trace.settled(name, { value }),
      (reason: unknown) => this.trace.settled(name, { reason }),
    );
  }

  #listen(call: Listen): void {
    const { trace } = this;
    const name = trace.name('listener');
    let runs = 0;
    const callback =
      (title: string, { calls = [], responds, end }: Reaction) =>
      (value?: unknown, respond?: Respond, event?: BusEvent): unknown => {
        trace.called(`${name}: ${title}`, event ? [value, event] : [], this.states());
        if (respond) this.#responders.push(respond);
        const last = (runs++ < REPEATS ? calls : []).map((each) => this.perform(each)).at(-1);
        if (responds) respond?.(this.#payload(responds.payload));
        if (end === 'throw') raise(name);
        if (end === 'reject') return Promise.reject(failure(name));
        if (end === 'await') return Promise.resolve(last);
        return (
          end &&
          new Promise<void>((resolve, reject) => {
            this.pendingCallbacks.push((fails) => (fails ? reject(failure(name)) : resolve()));
          })
        );
      };
    const { onData = {}, onError, onDone = {}, onStreamError } = call;
    this.#handle(call).listen(onData && callback('onData', onData), {
      ...this.#options(call),
      onError: onError && callback('onError', onError),
      onDone: callback('onDone', onDone),
      onStreamError:
        onStreamError &&
        ((error) => {
          trace.reported(`${name}: onStreamError`, error);
          if (onStreamError === 'throws') raise('onStreamError');
        }),
    });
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
    if (end === 'throw') source.answer?.(Promise.reject(failure('source')));
    else
      source.answer?.(
        Promise.resolve(end ? { done: true, value: undefined } : { value: this.#payload(payload) }),
      );
  }
}

function raise(name: string): never {
  throw failure(name);
}
