import type { BusEvent, Handle } from '../../src/index.js';
import {
  callsAtStart,
  pick,
  REPEATS,
  type Listen,
  type PayloadKind,
  type Reaction,
  type WhileActive,
} from '../programs/calls.js';
import { failure, raise, show } from '../programs/samples.js';
import type { Player } from './trace.js';

type Respond = ((response?: unknown) => void) & { readonly signal?: AbortSignal | undefined };

type Program = Pick<Player, 'trace' | 'perform' | 'states'> & {
  payload(kind: PayloadKind | undefined): unknown;
};

/** Each callback writes this over its event, which must make no difference to anyone. */
const SCRIBBLE = {
  type: 'done',
  id: -1,
  key: 'scribble',
  keys: ['scribble'],
  data: 'scribble',
  error: 'scribble',
};

/** The callbacks of a program's listeners on a real bus. */
export class Callbacks {
  /** Those that are unfinished until a `finish`. */
  readonly pending: ((fails: boolean) => void)[] = [];
  readonly #awaiting: { isDue: boolean; finish: () => void }[] = [];
  readonly #responders: Respond[] = [];
  readonly #watchers = new Map<AbortSignal, string[]>();
  readonly #program: Program;

  constructor(program: Program) {
    this.#program = program;
  }

  listen(handle: Handle, call: Listen, options: object): void {
    const { trace } = this.#program;
    const name = trace.name('listener');
    let runs = 0;
    const callback =
      (title: string, { calls = [], responds, watchesSignal, end }: Reaction) =>
      (value?: unknown, respond?: Respond, event?: BusEvent): unknown => {
        trace.called(`${name}: ${title}`, event ? [value, event] : [], this.#program.states());
        if (event) Object.assign(event, SCRIBBLE);
        if (respond) this.#responders.push(respond);
        if (respond && watchesSignal) this.#watch(name, this.#lookAtSignal(respond));
        const last = (runs++ < REPEATS ? calls : []).map((each) => this.#program.perform(each)).at(-1);
        if (responds) respond?.(this.#program.payload(responds.payload));
        return end && this.#end(name, end, last);
      };
    const { onData = {}, onError, onDone = {}, onStreamError } = call;
    handle.listen(onData && callback('onData', onData), {
      ...options,
      onError: onError && callback('onError', onError),
      onDone: callback('onDone', onDone),
      onStreamError:
        onStreamError &&
        ((error) => {
          trace.told(`${name}: onStreamError gets ${show(error)}`);
          if (onStreamError === 'throws') raise('onStreamError');
        }),
    });
  }

  whileActive(handle: Handle, call: WhileActive): void {
    const { trace } = this.#program;
    const name = trace.name('watcher');
    let runs = 0;
    handle.whileActive((key) => {
      trace.called(`${name}: start`, [key]);
      if (runs++ < REPEATS) for (const each of callsAtStart(call, key)) this.#program.perform(each);
      return () => trace.called(`${name}: stop`, [key]);
    });
  }

  respond(nth: number | undefined, payload: PayloadKind | undefined): void {
    const respond = pick(this.#responders, nth);
    if (respond) this.#lookAtSignal(respond);
    respond?.(this.#program.payload(payload));
  }

  finish(nth: number | undefined, fails: boolean): void {
    const finish = pick(this.pending, nth);
    if (finish) this.pending.splice(this.pending.indexOf(finish), 1);
    finish?.(fails);
  }

  /** Lets each unfinished callback resolve, whatever it waits for, and keeps nothing that one was given. */
  windUp(): void {
    this.#responders.length = 0;
    this.#watchers.clear();
    for (const finish of this.pending.splice(0)) finish(false);
    for (const { finish } of this.#awaiting.splice(0)) finish();
  }

  continueOne(): boolean {
    const index = this.#awaiting.findIndex(({ isDue }) => isDue);
    if (index >= 0) this.#awaiting.splice(index, 1)[0]?.finish();
    return index >= 0;
  }

  #lookAtSignal({ signal }: Respond): AbortSignal | undefined {
    this.#program.trace.read('respond.signal', signal ? (signal.aborted ? 'aborted' : 'live') : 'missing');
    return signal;
  }

  /** With one abort listener for all, since Node warns of more than ten. */
  #watch(name: string, signal: AbortSignal | undefined): void {
    if (!signal) return;
    const names = this.#watchers.get(signal) ?? [];
    this.#watchers.set(signal, names);
    if (names.push(name) > 1) return;
    signal.addEventListener('abort', () => {
      for (const each of names) this.#program.trace.told(`${each}: respond.signal aborts`);
    });
  }

  #end(name: string, end: NonNullable<Reaction['end']>, last: unknown): Promise<void> {
    if (end === 'throw') raise(name);
    if (end === 'reject') return Promise.reject(failure(name));
    return new Promise((resolve, reject) => {
      if (end === 'pend')
        return void this.pending.push((fails) => (fails ? reject(failure(name)) : resolve()));
      const awaiting = { isDue: false, finish: resolve };
      this.#awaiting.push(awaiting);
      void Promise.resolve(last).then(() => (awaiting.isDue = true));
    });
  }
}
