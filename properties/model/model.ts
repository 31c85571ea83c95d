import { pick, type Call } from '../programs/calls.js';
import { ABORT_ERROR, busError, failure } from '../programs/samples.js';
import type { Player } from '../harness/trace.js';
import { postDone, postFrom, respond } from './broadcasts.js';
import { Gate } from './gates.js';
import { Keys } from './keys.js';
import { deliver } from './passing.js';
import { Policies } from './policies.js';
import { catchUp, Listener, lookAtSignal, resume } from './listeners.js';
import { awaitQuiet, passQuiet } from './quiet.js';
import { continueSeries } from './receipts.js';
import { latestFor, replay, retain } from './retention.js';
import { passSchemas } from './schemas.js';
import { countAll, countOn } from './stats.js';
import { Source } from './sources.js';
import { Stream } from './streams.js';
import { startWait } from './wait-calls.js';
import { Waits } from './waits.js';
import { Watcher } from './watchers.js';
import { World, type Handle, type Member, type Series, type Task } from './world.js';

/** The errors that a call may throw. Any other is a fault of the model. */
const THROWN = ['Type', 'Limit', 'Closed', 'Schema'] as const;

/** The specification as a program: synchronous, with no promise, timer or machine, and nothing from `src/`. */
export class Model extends World implements Player {
  keys = new Keys(this);
  waits = new Waits(this);
  readonly policies = new Policies(this);
  readonly streams: Stream[] = [];
  readonly #sources: Source[] = [];

  perform(call: Call): Task | undefined {
    if ('payload' in call && /-as-|done|look-alike/.test(call.payload ?? '')) this.cite('explicit-kind');
    try {
      const context = this.followsContexts ? this.trace.name(call.op + ' call') : undefined;
      return this.within(context, () => this.#perform(call)) ?? undefined;
    } catch (error) {
      if (!THROWN.some((kind) => error === busError(kind))) throw error;
      this.trace.threw(call.op, error);
      return undefined;
    }
  }

  /** Does all that a bus does before the next timer can fire. */
  settle(): void {
    do {
      while (this.sooner.length > 0) this.sooner.shift()?.();
      this.#runQueue();
      this.wasFlushed = false;
      this.sooner.push(...this.later.splice(0));
    } while (this.sooner.length > 0 || passQuiet(this));
  }

  continueCallback(): boolean {
    const index = this.awaiting.findIndex(({ promise }) => promise?.isFinished ?? true);
    if (index >= 0) this.awaiting.splice(index, 1)[0]?.finish();
    return index >= 0;
  }

  states(): string {
    return this.keys.states();
  }

  stats(): string {
    return countAll(this);
  }

  sources(): string {
    return this.#sources.map(({ status }) => status).join(', ');
  }

  #runQueue(): void {
    do {
      const [lagging] = this.catchUps;
      const isReplayNext = (this.replays[0]?.after ?? Infinity) < (this.queue[0]?.event.id ?? Infinity);
      const next = lagging ? undefined : (isReplayNext ? this.replays : this.queue).shift();
      this.turn = lagging?.[1] ?? next;
      if (lagging) this.#catchUp(lagging[0]);
      else if (next && 'event' in next) deliver(this, next);
      else if (next) replay(this, next);
    } while (this.turn);
  }

  #catchUp(holder: Handle | Gate | Series): void {
    if (holder instanceof Gate) holder.catchUp();
    else if ('pauses' in holder) catchUp(this, holder);
    else continueSeries(this, holder);
  }

  #perform(call: Call): Task | void {
    switch (call.op) {
      case 'listen':
        new Listener(this, this.handle(call), call);
        return;
      case 'broadcast': {
        const handle = this.handle(call);
        const sample = passSchemas(this, 'data', handle.keys, this.trace.sample(call.payload));
        return void postFrom(this, handle, sample);
      }
      case 'flush':
        this.cite('flush');
        if (this.turn || this.callbackDepth > 0) return;
        this.wasFlushed ||= this.isDeliveryDue;
        return this.#runQueue();
      case 'broadcastAndWait':
      case 'request':
      case 'requestAll':
      case 'waitForNewData':
      case 'waitForNewEvent':
      case 'waitForResponse':
        return startWait(this, this.handle(call), call);
      case 'settled':
      case 'shutdown':
        return awaitQuiet(this, call);
      case 'respond': {
        const receipt = pick(this.respondable, call.nth);
        if (receipt) lookAtSignal(this, receipt);
        return receipt && respond(this, receipt, this.trace.sample(call.payload));
      }
      case 'finish': {
        const finish = pick(this.pendingCallbacks, call.nth);
        if (finish) this.pendingCallbacks.splice(this.pendingCallbacks.indexOf(finish), 1);
        return finish?.(call.fails === true);
      }
      case 'done': {
        const name = this.trace.name('done');
        const { work } = postDone(this, this.handle(call).keys);
        if (this.turn) this.cite('done-never-deadlocks');
        work.whenFinished(() => this.trace.settled(name, { value: undefined }));
        return work;
      }
      case 'dispose': {
        const handle = this.handle(call);
        return this.#end((member) => member.handle === handle, 'dispose');
      }
      case 'abort':
        return this.#end(
          (member) => member.signal === 'live',
          'abort',
          call.hasNoReason ? ABORT_ERROR : failure('abort'),
        );
      case 'pause':
        this.handle(call).pauses++;
        return;
      case 'resume':
        return resume(this, this.handle(call));
      case 'retain':
        return retain(this, this.handle(call), call.count);
      case 'latest':
        return this.trace.read('latest()', latestFor(this, this.handle(call))?.event.data);
      case 'whileActive':
        new Watcher(this, this.handle(call), call);
        return;
      case 'stats':
        return this.trace.read('stats(key)', countOn(this, call.key));
      case 'stream':
      case 'events':
        return void this.streams.push(new Stream(this, this.handle(call), call));
      case 'next':
        return pick(this.streams, call.nth)?.read();
      case 'return':
        pick(this.streams, call.nth)?.dispose();
        return pick(this.streams, call.nth)?.read();
      case 'throw':
        return pick(this.streams, call.nth)?.throw(failure('thrown in'));
      case 'addStream':
        this.#sources.push(new Source(this, this.handle(call), call));
        return this.#sources.at(-1)?.promise;
      case 'supply':
        return pick(this.#sources, call.nth)?.supply(call);
      case 'advance':
        return this.clock.advance(call.milliseconds);
      case 'configure':
        for (const name of Object.keys(this.limits) as (keyof World['limits'])[])
          this.limits[name] = call[name] ?? this.limits[name];
        this.keys.evictSurplus();
        return this.policies.evictSurplus();
      case 'send':
        if (![this.keys, this.policies].some((charts) => charts.takes(call.key, call.event.type)))
          throw busError('Type');
        this.policies.send(call.key, call.event);
        return this.keys.send(call.key, call.event);
      case 'policies':
        return this.trace.read('policies(key)', this.policies.describe(call.key));
      case 'badKey':
        throw busError('Type');
    }
  }

  /** Newest first: a request ends for this reason, and not because its paused listener went with it. */
  #end(isEnded: (member: Member) => boolean, how: 'dispose' | 'abort', reason?: unknown): void {
    const ended = [...this.owned].filter(isEnded).reverse();
    if (ended.length > 0) this.cite(how === 'abort' ? 'abort' : 'dispose-is-local');
    for (const member of ended) {
      if (how === 'abort') member.signal = 'aborted';
      if (this.owned.has(member)) member[how]?.(reason);
    }
  }
}
