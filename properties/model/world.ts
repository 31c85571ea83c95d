import {
  handleName,
  type Abortable,
  type Call,
  type EventType,
  type Limits,
  type Target,
} from '../programs/calls.js';
import type { Sample, SchemaNames } from '../programs/samples.js';
import { RULES, type ModelRule, type RuleName } from '../rules.js';
import { SimulatedClock } from '../harness/simulated-clock.js';
import { ANY_CONTEXT, Trace } from '../harness/trace.js';
import type { Gate } from './gates.js';
import type { Keys, Life } from './keys.js';
import type { Policies, Policy } from './policies.js';
import type { Replay } from './retention.js';
import type { Wait, Waits } from './waits.js';

export type Addressed = readonly string[] | null;

export interface Event {
  type: EventType;
  id: number;
  key: string | null;
  keys: Addressed;
  data: unknown;
  error: unknown;
}

/** Work that ends at some time, and what then happens. */
export class Task {
  #unfinished = 1;
  #reactions: (() => void)[] = [];

  get isFinished(): boolean {
    return this.#unfinished === 0;
  }

  hold(): void {
    this.#unfinished++;
  }

  release(): void {
    if (--this.#unfinished === 0) for (const react of this.#reactions) react();
  }

  whenFinished(react: () => void): void {
    if (this.isFinished) react();
    else this.#reactions.push(react);
  }
}

/** A place in a chain of broadcasts. The whole cascade shares one count of refusals. */
export interface Depth {
  depth: number;
  cascade: { refusals: number };
}

export type UnheardReason = 'no-listener' | 'ignored' | 'dropped' | 'closed' | 'refused' | 'replaced';

/** The name of an async context. A run that follows no contexts has none. */
export type Context = string | undefined;

/** The caller of a `request`, as its listeners see it. */
export interface Asker {
  /** Whether it is a `requestAll`. */
  gathers: boolean;
  isWaiting: boolean;
  hasGone: boolean;
  /** Whether it has timed out or aborted. One that was closed has gone, but has not given up. */
  hasGivenUp: boolean;
  hasTimedOut: boolean;
  /** The listeners that watch its signal. */
  watchers: string[];
}

/** One member's part in one broadcast. */
export interface Receipt {
  member: Member;
  broadcast: Broadcast;
  event: Event;
  /** A receipt is `held` while it is in a listener's backlog, or waits its turn in a series. */
  fate: 'held' | 'taken' | 'skipped' | UnheardReason;
  /** Whether it was taken or held when it was handed over, whatever became of it then. */
  wasAccepted?: boolean;
  /** Ends when the member has finished with the event. */
  work: Task;
  responses: Sample[];
  failure?: { error: unknown };
  /** Whether its broadcast still waits for it. A `requestAll` does so only until the first response. */
  isAwaited: boolean;
  /** That response, if it is no error. */
  answer?: { value: unknown };
}

/** A key by which a member can hear a broadcast, and the life whose chart decides that at the turn, if one does. */
export type Way = [key: string | null, judge?: Life | undefined];

/** The listeners of a serial broadcast. */
export interface Series {
  waiting: Receipt[];
  isBusy: boolean;
  hasFailed: boolean;
}

export interface Broadcast extends Depth {
  event: Event;
  context: Context;
  asker?: Asker | undefined;
  series?: Series | undefined;
  /** The id of its first attempt, which for all but a resend is its own. */
  firstId: number;
  /** The policies of its key, from its turn on. */
  policies: Policy[];
  wasHeldByPolicy?: boolean;
  /** When a chart first held it. */
  heldAt?: number;
  /** Whether it is being handed to its receivers, so that more may yet get it. */
  isBeingGiven?: boolean;
  /** The call that waits for it. */
  wait?: Wait;
  /** The error that tells which policy refused it. */
  refusal?: object;
  /** For one attempt of a request, the first thing that came of it. `left` is a caller that aborted or was closed. */
  result?: 'answered' | 'failed' | 'timed out' | 'left';
  /** Who was there when it was made, or when a policy let go of it, each with its ways to hear it. */
  audience: [Member, Way[]][];
  /** The lives whose charts see it. */
  judges: Life[];
  /** The keys whose charts, which see no traffic, did not deliver when it was made. */
  refusedOn: string[];
  /** Who has been given it. */
  served: Set<Member>;
  /** The lives that a done event closes. */
  closes: Life[];
  isDelivered: boolean;
  /** Its turn and the callbacks that it starts. */
  work: Task;
  /** Those of passive listeners are left out. */
  receipts: Receipt[];
  /** How many may yet hand it to a receiver: its own turn, and each backlog that it is in. */
  holders: number;
  isTaken: boolean;
  unheardFor: UnheardReason;
  failures: unknown[];
  /** The failures that nobody has been told of, while a promise may yet reject with them. */
  kept?: unknown[] | undefined;
  /** What its wait has been offered to reject with. */
  verdict?: { reason: unknown };
  /** How many of `kept` there were by then. */
  keptAtVerdict?: number | undefined;
  /** Whether it is a request that has been sent again since. */
  isResent?: boolean;
}

export interface Handle {
  keys: Addressed;
  pattern?: { text: string; separator: string } | undefined;
  name: string;
  pauses: number;
  /** What its paused listeners have yet to get, oldest first. */
  held: Held[];
  latest?: Broadcast;
}

export interface Held {
  listener: Member & { advance(): void };
  /** Missing for the listener's end, which is not part of its backlog. */
  receipt?: Receipt;
  run(): void;
}

/** What a handle has started. */
export interface Member extends Abortable {
  kind: 'listener' | 'stream' | 'wait' | 'source' | 'retainer' | 'watcher';
  handle: Handle;
  lives: Life[];
  isJoining?: boolean;
  isPassive?: boolean;
  priority?: number;
  backlog?: unknown[];
  /** A key may have become active, or stopped being so. */
  lookAt?(key: string): void;
  hear?(receipt: Receipt): Receipt['fate'];
  hearDone?(event: Event, isClosed: boolean, broadcast: Broadcast): void;
  /** For what is on no key: a done event has closed its members. */
  afterDone?(event: Event): void;
  /** The caller of this request has given up, so it must not wait in a backlog. */
  withdraw?(request: Broadcast): void;
  hearResponse?(response: { type: EventType; value: unknown }, broadcast: Broadcast): void;
  /** It is tied to no broadcast, and hears a response after those that are. */
  takesAnyResponse?: boolean;
  dispose?(): void;
  abort(reason: unknown): void;
}

/** The whole state of the model. Everything is a list that is searched from the start. */
export abstract class World {
  readonly trace = new Trace(() => this.context);
  readonly clock = new SimulatedClock();
  readonly limits: Required<Limits> = {
    maxQueued: 2_000_000,
    maxCascade: 100_000,
    maxBacklog: 100_000,
    maxIdleKeys: 1_000,
  };
  schemas: SchemaNames = {};
  /** The members that are on their keys, in the order they were added. */
  readonly present = new Set<Member>();
  /** The members that `dispose()` or a signal can still end. */
  readonly owned = new Set<Member>();
  readonly queue: Broadcast[] = [];
  /** The handles, charts and series that are due to go on. They go ahead of the queue. */
  readonly catchUps = new Map<Handle | Gate | Series, Depth>();
  readonly replays: Replay[] = [];
  /** The retained broadcasts of each key, oldest first. */
  readonly retained = new Map<string, Broadcast[]>();
  /** Those of its keys that nobody retains by name, oldest first. */
  readonly retainedUnnamed = new Set<string>();
  /** What follows once the queue is empty, as the continuation of an async callback does. */
  readonly later: (() => void)[] = [];
  /** Continuations that were due before the queue had anything to deliver, and so go ahead of it. */
  readonly sooner: (() => void)[] = [];
  readonly respondable: Receipt[] = [];
  /** The callbacks that await a promise, oldest first. */
  readonly awaiting: { promise: Task | undefined; finish(): void }[] = [];
  readonly pendingCallbacks: ((fails: boolean) => void)[] = [];
  readonly handles = new Map<string, Handle>();
  /** The rules that have had a say in this run. */
  readonly applied = new Set<ModelRule>();
  /** Set while a broadcast or a catch-up has its turn. */
  turn: Depth | Broadcast | undefined;
  /** Whether `flush` has emptied the queue ahead of the microtask that was to do it, which still comes. */
  wasFlushed = false;
  /** Whether nothing has begun since a null-key `done()`. */
  isShutDown = true;
  /** Whether each call is made in an async context of its own. */
  followsContexts = false;
  context: Context;
  /** How many callbacks have returned a promise that is still pending. */
  running = 0;
  /** How many callbacks are in the middle of their synchronous part. */
  callbackDepth = 0;
  lastEventId = 0;
  dropped = 0;
  abstract readonly keys: Keys;
  abstract readonly waits: Waits;
  abstract readonly policies: Policies;

  /** Gives the task of the promise that the call returns, if it returns one. */
  abstract perform(call: Call): Task | undefined;

  /** Those of the applied rules that `check` lists. */
  get cited(): Set<RuleName> {
    return new Set(RULES.filter((rule) => this.applied.has(rule)));
  }

  cite(...rules: ModelRule[]): void {
    for (const rule of rules) this.applied.add(rule);
  }

  handle(target: Target): Handle {
    const name = handleName(target);
    const { on, matching } = target;
    const pattern = matching && { text: on as string, separator: matching.separator ?? '.' };
    const keys = on === null || pattern ? null : [...new Set(typeof on === 'string' ? [on] : on)];
    const handle = this.handles.get(name) ?? { name, keys, pattern, pauses: 0, held: [] };
    this.handles.set(name, handle);
    this.cite('key-forms', 'handles-are-free');
    return handle;
  }

  join(member: Member): void {
    this.joinSilently(member);
    this.announceJoin(member);
  }

  /** Until `announceJoin`, no `whileActive` knows of it. */
  joinSilently(member: Member): void {
    this.isShutDown = false;
    member.isJoining = true;
    this.present.add(member);
    this.owned.add(member);
    member.lives = (member.handle.keys ?? []).map((key) => this.keys.join(key, member));
  }

  /** If a `whileActive` ends it meanwhile, the others are still told that it came, and then that it left. */
  announceJoin(member: Member): void {
    for (const { key } of member.lives) this.noteActivity(key);
    member.isJoining = false;
    if (!this.present.has(member)) this.#leaveKeys(member);
  }

  noteActivity(key: string): void {
    for (const member of [...this.owned].filter(({ kind }) => kind === 'watcher')) member.lookAt?.(key);
  }

  leave(member: Member): void {
    if (this.present.delete(member) && !member.isJoining) this.#leaveKeys(member);
  }

  #leaveKeys(member: Member): void {
    for (const life of member.lives) {
      this.keys.leave(life, member);
      this.noteActivity(life.key);
    }
  }

  remove(member: Member): void {
    this.owned.delete(member);
    this.leave(member);
  }

  get isDeliveryDue(): boolean {
    return this.wasFlushed || this.queue.length + this.catchUps.size + this.replays.length > 0;
  }

  /** Microtasks run in the order in which they were asked for, and one of them delivers all that is queued. */
  continueWith(continuation: () => void): void {
    (this.turn || this.isDeliveryDue ? this.later : this.sooner).push(continuation);
  }

  nextDepth(): Depth {
    const { turn } = this;
    return turn ? { depth: turn.depth + 1, cascade: turn.cascade } : { depth: 1, cascade: { refusals: 0 } };
  }

  within<Result>(context: Context, task: () => Result): Result {
    const outer = this.context;
    this.context = context;
    try {
      return task();
    } finally {
      this.context = outer;
    }
  }

  /** For what a chart does by itself, whose async context the specification leaves open. */
  withNoSender(task: () => void): void {
    this.within(this.followsContexts ? ANY_CONTEXT : undefined, task);
  }

  unhandled(error: unknown, broadcast?: Broadcast): void {
    this.within(broadcast?.context, () => this.trace.unhandled(error, broadcast?.event.id));
  }
}
