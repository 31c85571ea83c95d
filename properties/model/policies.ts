// The lists of policies that stand before all of a key's receivers: when each starts and ends.
import { busError, refusedError } from '../programs/samples.js';
import { firstMatch } from './addresses.js';
import { postDone } from './broadcasts.js';
import { Gate, type ChartEvent, type GateChart } from './gates.js';
import { dropAll, passHeld } from './passing.js';
import type { Addressed, Broadcast, UnheardReason, World } from './world.js';

/** A chart that stands in a list of policies. */
export interface PolicyChart {
  readonly name: string;
  readonly events: readonly string[];
  readonly firstState: string;
  /** Makes a run of it, which calls `policy.follow()` after each step. */
  run(policy: Policy): PolicyRun;
}

export interface PolicyRun extends GateChart {
  readonly state: string;
  /** Its state with those inside it. */
  readonly value: unknown;
  readonly isOver: boolean;
  start(): void;
  stop(): void;
}

/** The list for one pattern. `retry` is a response chart, so only its name is here. */
export interface PolicyList {
  retryName?: string | undefined;
  charts: readonly PolicyChart[];
}

/** One run of one policy on one key. */
export class Policy extends Gate {
  declare chart: PolicyRun;
  /** Whether the bus is ending it, at `done()` or to evict it. */
  isEnding = false;
  #wasDelivering = false;
  #hasCalledDone = false;

  constructor(
    world: World,
    readonly key: string,
    readonly place: number,
    readonly given: PolicyChart,
  ) {
    super(world);
    this.chart = given.run(this);
  }

  catchUp(): void {
    passHeld(this.world, this);
  }

  override hasRoom(): boolean {
    const { policies, limits } = this.world;
    return super.hasRoom() && policies.running().flatMap(({ held }) => held).length < limits.maxQueued;
  }

  override refuse(broadcast: Broadcast, reason: UnheardReason): 'refused' {
    this.world.cite('refusals-are-told');
    broadcast.refusal = refusedError(this.given.name, this.chart.state);
    return super.refuse(broadcast, reason);
  }

  follow(): void {
    const { world, chart } = this;
    if (this.isEnded || this.isEnding) return;
    if (chart.isOver) return this.end();
    if (chart.hasTag('drains') && !this.#hasCalledDone) {
      this.#hasCalledDone = true;
      world.withNoSender(() => postDone(world, [this.key]));
    }
    const isDelivering = chart.hasTag('delivers');
    if (isDelivering && !this.#wasDelivering) {
      for (const running of this.running) running.isLate = true;
      if (this.held.length > 0 && !world.catchUps.has(this)) world.catchUps.set(this, world.nextDepth());
    }
    this.#wasDelivering = isDelivering;
  }

  end(): void {
    this.running = [];
    this.stop();
    this.chart.stop();
    dropAll(this.world, this);
  }
}

export class Policies {
  /** The option `policies`. */
  lists: Record<string, PolicyList> = {};
  /** For each key whose policies have started, the newest run of each. */
  readonly #started = new Map<string, Policy[]>();
  /** The keys whose policies hold and run nothing, least recently used first. */
  readonly #idle = new Set<string>();
  /** Those that a done event has taken off their key, and is ending one by one. */
  #ending: Policy[] = [];
  readonly #world: World;

  constructor(world: World) {
    this.#world = world;
  }

  /** Those that are running, on one key or on all. */
  running(key?: string): Policy[] {
    const started =
      key === undefined ? [...this.#started.values(), this.#ending].flat() : this.#started.get(key);
    return started?.filter(({ isEnded }) => !isEnded) ?? [];
  }

  listFor(key: string): PolicyList | undefined {
    return firstMatch(this.lists, key);
  }

  /** Data on several keys could get round the policies of one. */
  assertJudgeable(keys: Addressed): void {
    const hasPolicies = (key: string): boolean => this.describe(key).length > 0;
    if (!keys || keys.length < 2 || !keys.some(hasPolicies)) return;
    this.#world.cite('policies-come-first');
    throw busError('Type');
  }

  /** What `bus.policies(key)` gives. */
  describe(key: string): { name: string; state: string }[] {
    const { retryName, charts = [] } = this.listFor(key) ?? {};
    const isRetrying = [...this.#world.waits.pending].some(
      ({ handle, attempts }) =>
        handle.keys?.length === 1 &&
        handle.keys[0] === key &&
        (attempts.length > 1 || attempts[0]?.result === 'failed'),
    );
    const running = this.running(key);
    return [
      ...(retryName ? [{ name: retryName, state: isRetrying ? 'retrying' : 'ready' }] : []),
      ...charts.map(({ name, firstState }, place) => ({
        name,
        state: running.find((each) => each.place === place)?.chart.state ?? firstState,
      })),
    ];
  }

  /** Starts those of a key's policies that are not running, and gives the list. */
  use(key: string, isFromBeforeShutdown = false): Policy[] {
    const { retryName, charts = [] } = this.listFor(key) ?? {};
    const policies = this.#started.get(key) ?? [];
    if (retryName || charts.length > 0) this.#started.set(key, policies);
    this.#idle.delete(key);
    for (const [place, chart] of charts.entries()) {
      if (policies[place]?.isEnded === false) continue;
      const policy = (policies[place] = new Policy(this.#world, key, place, chart));
      this.#world.cite('policies-come-and-go');
      if (!isFromBeforeShutdown) this.#world.isShutDown = false;
      policy.chart.start();
      policy.chart.send({ type: 'join' });
    }
    return policies;
  }

  takes(key: string, type: string): boolean {
    return this.listFor(key)?.charts.some(({ events }) => events.includes(type)) ?? false;
  }

  /** `bus.send`. */
  send(key: string, event: ChartEvent): void {
    if (!this.takes(key, event.type)) return;
    for (const { chart } of this.use(key)) if (chart.events.includes(event.type)) chart.send(event);
    this.noteIfIdle(key);
  }

  noteIfIdle(key: string): void {
    const isBusy = this.running(key).some(({ held, running }) => held.length + running.length > 0);
    if (!isBusy && this.#started.has(key)) this.#idle.add(key);
    this.evictSurplus();
  }

  evictSurplus(): void {
    for (const key of this.#idle) {
      if (this.#idle.size <= this.#world.limits.maxIdleKeys) return;
      this.#world.cite('bounded-idle-keys');
      for (const policy of this.running(key)) {
        policy.isEnding = true;
        policy.chart.send({ type: 'evict' });
        policy.end();
      }
      this.#forget(key);
    }
  }

  /** The turn of a done event begins. */
  finish({ event }: Broadcast): void {
    for (const key of event.keys ?? [...this.#started.keys()]) {
      this.#ending = this.running(key);
      // Whatever a callback does with the key meanwhile finds new ones.
      this.#forget(key);
      for (const policy of this.#ending) {
        policy.isEnding = true;
        policy.chart.send({ type: 'done' });
        passHeld(this.#world, policy);
        dropAll(this.#world, policy);
        policy.chart.send({ type: 'drained' });
        policy.end();
      }
    }
  }

  #forget(key: string): void {
    this.#started.delete(key);
    this.#idle.delete(key);
  }
}
