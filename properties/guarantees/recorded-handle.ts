import { QuickListenerData, type BusEvent } from '../../src/index.js';
import type { Scribe } from './scribe.js';
import type { Hears, Keys, Settle, Take } from './trace.js';

type Callback = (...parameters: unknown[]) => unknown;
export type Methods = Partial<Record<string, Callback>>;

interface Options extends Partial<Record<'onError' | 'onDone' | 'onTimeout' | 'where', Callback>> {
  type?: unknown;
  guard?: unknown;
  passive?: boolean;
  once?: boolean;
  cancelOnError?: boolean;
  serial?: boolean;
  signal?: AbortSignal;
  concurrency?: number;
  maxBacklog?: number;
  timeout?: number;
}

/** What a handle tells its bus's recorder. */
interface Host {
  readonly scribe: Scribe;
  readonly name: string;
  running: number;
  ownBounds: number;
  addHolders(count: number): void;
  countQueued(): number;
}

export const overriding = <Target extends object>(target: Target, overrides: object): Target =>
  new Proxy(target, {
    get: (_target, name) => Reflect.get(Object.hasOwn(overrides, name) ? overrides : target, name),
  });

const payloadOf = (event: unknown): unknown => {
  const { type, data, error } = Object(event) as BusEvent;
  return type === 'error' ? error : data;
};

const isDone = (payload: unknown): boolean =>
  payload instanceof QuickListenerData && (payload as QuickListenerData).type === 'done';

const isError = (payload: unknown): boolean =>
  payload instanceof QuickListenerData
    ? (payload as QuickListenerData).type === 'error'
    : payload instanceof Error;

const OUTCOMES: Partial<Record<string, Settle['outcome']>> = {
  QuickListenerNoListenerError: 'no-listener',
  QuickListenerRefusedError: 'refused',
};

/** Records the calls of one handle, and what its receivers get. */
class HandleRecorder {
  readonly #listeners: string[] = [];
  /** What `onTimeout` gave or threw, for each wait that called it. */
  readonly #timedOut = new Map<string, { value?: unknown }>();
  #hasPaused = false;
  readonly #host: Host;
  readonly #scribe: Scribe;
  readonly #handle: Methods;
  readonly #where: { bus: string; keys: Keys };
  readonly #pattern: Hears['pattern'];

  constructor(host: Host, handle: Methods, keys: Keys, pattern: Hears['pattern']) {
    this.#pattern = pattern;
    this.#host = host;
    this.#scribe = host.scribe;
    this.#handle = handle;
    this.#where = { bus: host.name, keys };
  }

  listen(onData: Callback | null, options: Options = {}): void {
    const scribe = this.#scribe;
    const receiver = this.#join('listener', options);
    const as = options.passive ? 'watcher' : 'handler';
    this.#listeners.push(receiver);
    if (this.#hasPaused || options.concurrency) scribe.add({ type: 'lagging', receiver });
    const taking = (callback: Callback, isLast?: boolean, isChecked = false): Callback =>
      this.#counted((payload, ...rest) => {
        if (isLast) scribe.add({ type: 'left', receiver });
        if (!isChecked) this.#take(receiver, as, payload);
        return callback(payload, ...rest);
      });
    const isChecked = this.#hideIfChecked(receiver, options);
    const onDone = this.#counted(() => {
      const { contexts, chartsEndKeys } = scribe.options;
      scribe.add({ type: 'closed', receiver, context: chartsEndKeys ? undefined : contexts?.getStore() });
      scribe.add({ type: 'gone', receiver });
      return options.onDone?.();
    });
    this.#call(receiver, 'listen', onData && taking(onData, options.once, isChecked), {
      ...this.#watchingWhere(receiver, as, options),
      onError: options.onError && taking(options.onError, options.cancelOnError),
      onDone,
    });
    // With no callback to show it, the event that removes a listener would pass unseen.
    const leavesUnseen = (options.once && !onData) || (options.cancelOnError && !options.onError);
    if (isChecked || options.where || leavesUnseen) return;
    if (options.signal) scribe.leavesAtAbort(receiver, options.signal);
    const isBehindChart = scribe.options.chartsEndKeys && this.#where.keys !== null;
    const hears = { hearsData: onData !== null, hearsErrors: options.onError !== undefined, isBehindChart };
    scribe.add({ type: 'hears', receiver, ...this.#where, pattern: this.#pattern, ...hears });
  }

  /** Any method that broadcasts. */
  send(method: string, payload: unknown, options?: Options): unknown {
    const scribe = this.#scribe;
    if (isDone(payload) && !method.startsWith('request')) return this.done(method, payload, options);
    const send = scribe.nameOf(payload);
    const name = send ?? scribe.newName(method);
    const { bus, keys } = this.#where;
    const place = scribe.trace.length;
    if (method !== 'broadcast') this.#join(method);
    this.#host.addHolders(scribe.options.policiesOnKey ?? 0);
    const queued = this.#host.countQueued();
    const result = this.#call(name, method, payload, this.#watchingTimeout(name, options));
    // A method that returns a promise does not throw when it is refused, and others may broadcast during the call.
    const others = scribe.trace.slice(place).filter(({ type }) => type === 'send').length;
    const isAccepted = method === 'broadcast' || this.#host.countQueued() > queued + others;
    const attempts = (method.startsWith('request') && scribe.options.attempts) || 1;
    // A chart may send again what was refused, and until then its promise accounts for it.
    if (send && (isAccepted || attempts > 1)) {
      const isRequestAllUnderPolicy = method === 'requestAll' && !!scribe.options.policiesOnKey;
      const isRequest = method === 'request' || isRequestAllUnderPolicy || !isAccepted;
      const to = scribe.options.destinations?.(bus, keys);
      const { hasOneRoute } = scribe.options;
      const sort = {
        hasCaller: method.startsWith('request'),
        isError: isError(payload),
        isSerial: options?.serial,
        enclosesAnother: others > 0,
      };
      scribe.trace.splice(place, 0, {
        type: 'send',
        send,
        bus,
        keys,
        isRequest,
        attempts,
        to,
        hasOneRoute,
        ...sort,
      });
    }
    return method === 'broadcast' ? result : this.#watch(name, result, options);
  }

  done(method: string, ...parameters: unknown[]): unknown {
    const done = this.#scribe.newName('done()');
    const place = this.#scribe.trace.length;
    const result = this.#call(done, method, ...parameters);
    const { signal } = Object(parameters[1]) as { signal?: AbortSignal };
    if (!signal?.aborted) this.#scribe.trace.splice(place, 0, { type: 'done', done, ...this.#where });
    this.#watch(done, method === 'broadcast' ? Promise.resolve() : result);
    return result;
  }

  waitFor(method: string, options: Options = {}): unknown {
    const receiver = this.#join(method, options);
    const isChecked = this.#hideIfChecked(receiver, options);
    const watched = this.#watchingTimeout(receiver, this.#watchingWhere(receiver, 'reader', options));
    return this.#watch(receiver, this.#call(receiver, method, watched), options, (value) => {
      if (method === 'waitForNewEvent') this.#take(receiver, 'reader', payloadOf(value));
      if (method === 'waitForNewData' && !isChecked) this.#take(receiver, 'reader', value);
    });
  }

  stream(method: string, options: Options = {}): unknown {
    const receiver = this.#join(method, options);
    this.#scribe.add({ type: 'hidden', receiver, ...this.#where });
    const stream = this.#call(receiver, method, options) as AsyncIterableIterator<unknown>;
    const end = (): void => this.#scribe.add({ type: 'gone', receiver });
    const onRead = ({ done, value }: IteratorResult<unknown>): void => {
      if (done) end();
      else if (method === 'events') this.#take(receiver, 'reader', payloadOf(value));
      else if (!options.type && !options.guard) this.#take(receiver, 'reader', value);
    };
    const recorded: unknown = overriding(stream, {
      next() {
        const read = stream.next();
        read.then(onRead, end);
        return read;
      },
      return(value: unknown) {
        end();
        return stream.return?.(value);
      },
      [Symbol.asyncIterator]: () => recorded,
    });
    return recorded;
  }

  retain(...count: unknown[]): void {
    const receiver = this.#scribe.newName('retain');
    this.#scribe.add({ type: 'hidden', receiver, ...this.#where });
    this.#call(receiver, 'retain', ...count);
  }

  pause(): void {
    this.#hasPaused = true;
    for (const receiver of this.#listeners) this.#scribe.add({ type: 'lagging', receiver });
    this.#handle.pause?.();
  }

  dispose(): void {
    for (const receiver of this.#listeners.splice(0)) this.#scribe.add({ type: 'left', receiver });
    this.#handle.dispose?.();
  }

  #call(context: string, method: string, ...parameters: unknown[]): unknown {
    return this.#scribe.within(context, () =>
      (this.#handle[method] as Callback).apply(
        this.#handle,
        method === 'broadcast' ? parameters.slice(0, 1) : parameters,
      ),
    );
  }

  #join(kind: string, { maxBacklog = 0 }: Options = {}): string {
    const receiver = this.#scribe.newName(kind);
    this.#host.ownBounds += maxBacklog;
    this.#host.addHolders(1 + (this.#where.keys?.length ?? 0));
    // A `broadcastAndWait` makes no key.
    const keys = kind === 'broadcastAndWait' ? [] : this.#where.keys;
    this.#scribe.add({ type: 'join', receiver, bus: this.#where.bus, keys });
    return receiver;
  }

  #take(receiver: string, as: Take['as'], payload: unknown): void {
    const scribe = this.#scribe;
    const send = scribe.nameOf(payload);
    const context = as === 'reader' ? undefined : scribe.options.contexts?.getStore();
    if (send) scribe.add({ type: 'take', send, bus: this.#where.bus, receiver, as, context });
  }

  /** What `type` or `guard` lets through is no longer the payload, and so names no broadcast. */
  #hideIfChecked(receiver: string, { type, guard }: Options): boolean {
    if (type || guard) this.#scribe.add({ type: 'hidden', receiver, ...this.#where });
    return Boolean(type || guard);
  }

  /** A check that throws has taken the event. */
  #watchingWhere(receiver: string, as: Take['as'], options: Options): Options {
    const { where, type, guard } = options;
    if (!where || type || guard) return options;
    const watched: Callback = (payload, event) => {
      try {
        return where(payload, event);
      } catch (error) {
        this.#take(receiver, as, payload);
        throw error;
      }
    };
    return { ...options, where: watched };
  }

  /** A call of `onTimeout` is a settlement, and the promise must then follow it. */
  #watchingTimeout(wait: string, options: Options | undefined): Options | undefined {
    const onTimeout = options?.onTimeout;
    if (!onTimeout) return options;
    const watched: Callback = (...parameters) => {
      const outcome: { value?: unknown } = {};
      this.#timedOut.set(wait, outcome);
      this.#scribe.add({ type: 'settle', wait, outcome: 'resolved', hasGivenUp: true });
      try {
        return (outcome.value = onTimeout(...parameters));
      } catch (error) {
        throw (outcome.value = error);
      }
    };
    return { ...options, onTimeout: watched };
  }

  #watch(wait: string, promise: unknown, options?: Options, onValue?: (value: unknown) => void): unknown {
    const scribe = this.#scribe;
    const due = scribe.options.now() + (options?.timeout ?? Infinity);
    scribe.add({ type: 'wait', wait, bus: this.#where.bus, due });
    const isOwnEnd = (reason: unknown): boolean => {
      const { name } = Object(reason) as Error;
      if (name === 'QuickListenerTimeoutError') return scribe.options.now() >= due;
      return options?.signal?.aborted === true && (reason === options.signal.reason || name === 'AbortError');
    };
    const settle = (outcome: Settle['outcome'], value: unknown): void => {
      const fallback = this.#timedOut.get(wait);
      if (!fallback && outcome === 'resolved') onValue?.(value);
      scribe.add({ type: 'gone', receiver: wait });
      if (!fallback || !(fallback.value === value || fallback.value instanceof Promise))
        scribe.add({ type: 'settle', wait, outcome, hasGivenUp: outcome === 'rejected' && isOwnEnd(value) });
    };
    (promise as Promise<unknown>).then(
      (value) => settle('resolved', value),
      (reason: Error | undefined) => settle(OUTCOMES[reason?.name ?? ''] ?? 'rejected', reason),
    );
    return promise;
  }

  #counted(callback: Callback): Callback {
    return (...parameters) => {
      const result = callback(...parameters);
      if (result instanceof Promise) {
        const finish = (): number => this.#host.running--;
        this.#host.running++;
        result.then(finish, finish);
      }
      return result;
    };
  }
}

/** A stand-in for a handle, which records its calls and passes them on. */
export function recordHandle(host: Host, handle: Methods, keys: Keys, pattern?: Hears['pattern']): Methods {
  const recorder = new HandleRecorder(host, handle, keys, pattern);
  const chained =
    <Parameters extends unknown[]>(method: (...parameters: Parameters) => unknown) =>
    (...parameters: Parameters): Methods => {
      method(...parameters);
      return recorded;
    };
  const asking = (method: string) => (payload: unknown, options?: Options) =>
    recorder.send(method, payload, options);
  const waiting = (method: string) => (options?: Options) => recorder.waitFor(method, options);
  const recorded: Methods = overriding(handle, {
    listen: chained(recorder.listen.bind(recorder)),
    broadcast: chained(asking('broadcast')),
    broadcastAndWait: (payload: unknown, options?: Options) =>
      (asking('broadcastAndWait')(payload, options) as Promise<unknown>).then((value) =>
        value === handle ? recorded : value,
      ),
    request: asking('request'),
    requestAll: asking('requestAll'),
    waitForNewData: waiting('waitForNewData'),
    waitForNewEvent: waiting('waitForNewEvent'),
    waitForResponse: waiting('waitForResponse'),
    stream: (options?: Options) => recorder.stream('stream', options),
    events: (options?: Options) => recorder.stream('events', options),
    retain: chained(recorder.retain.bind(recorder)),
    done: () => recorder.done('done'),
    pause: chained(() => recorder.pause()),
    resume: chained(() => handle.resume?.()),
    dispose: () => recorder.dispose(),
    addStream: (...parameters: unknown[]) => handle.addStream?.(...parameters),
  });
  return recorded;
}
