// What is the same for every chart that judges broadcasts, whether it is a key's own or one of its policies.
import type { Running } from './outcomes.js';
import type { Broadcast, UnheardReason, World } from './world.js';

/** The chart is not told of an `outdated` one, which must not start its time again. */
export type Verdict = 'delivered' | 'held' | 'refused' | 'outdated';

export interface ChartEvent {
  type: string;
  [field: string]: unknown;
}

/** A running chart, as the model sees it. */
export interface GateChart {
  /** The events that it names. */
  readonly events: readonly string[];
  readonly countingGuards: readonly { counts: string; span: number }[];
  hasTag(tag: string): boolean;
  /** Whether one of its states is waiting for an `after`. */
  hasDelay(): boolean;
  send(event: ChartEvent): void;
}

/** What the bus keeps for one chart that judges broadcasts. */
export abstract class Gate {
  /** Missing for a key that runs on the built-in chart. */
  chart: GateChart | undefined;
  /** What it holds, oldest first. */
  held: Broadcast[] = [];
  running: Running[] = [];
  /** Set by the action `drop`. */
  isDropping = false;
  isEnded = false;
  /** How many it has refused because it held too many. */
  dropped = 0;
  /** The highest `firstId` that it has judged. */
  newestId = 0;
  /** The data that it delivered last. */
  #last: { previous: unknown } | undefined;
  /** For each delivery that a `delivered in` guard still counts, that guard's span and the timer that ends it. */
  readonly #counted = new Set<{ span: number; timer: ReturnType<World['clock']['setTimeout']> }>();
  readonly #clock: World['clock'];

  constructor(readonly world: World) {
    this.#clock = world.clock;
  }

  /** Passes on what it holds, for as long as it delivers. */
  abstract catchUp(): void;

  /** It keeps a broadcast from its receivers, for now or for good. */
  withheld(_broadcast: Broadcast, _how: 'held' | 'refused' | 'replaced'): void {}

  /** A broadcast goes no further. */
  refuse(broadcast: Broadcast, reason: UnheardReason): 'refused' {
    broadcast.unheardFor = reason;
    return 'refused';
  }

  hasTag(tag: string): boolean {
    return this.chart?.hasTag(tag) ?? false;
  }

  /** Whether the chart has a counting guard, or one that counts this. */
  counts(what?: string): boolean {
    return this.chart?.countingGuards.some(({ counts }) => counts === (what ?? counts)) ?? false;
  }

  countDeliveredIn(span: number): number {
    return [...this.#counted].filter((each) => each.span === span).length;
  }

  /** Whether it holds broadcasts in order, and something is yet to happen that may let them pass. */
  get mayYetDeliver(): boolean {
    const hasMoreToCome = this.running.length > 0 || this.#counted.size > 0 || this.chart?.hasDelay();
    return this.held.length > 0 && this.hasTag('holds') && hasMoreToCome === true;
  }

  /** Sends the chart one of the `bus.` events, if it names that event. */
  tell(event: ChartEvent): void {
    const names = event.type === 'bus.expire' ? [event.type] : [event.type, 'bus.*'];
    if (this.chart?.events.some((name) => names.includes(name))) this.chart.send(event);
  }

  /** Lets the chart look at data before it is judged. Tells whether the chart kept it. */
  offer(broadcast: Broadcast): boolean {
    const { type, id, data } = broadcast.event;
    const age = this.#clock.now() - (broadcast.heldAt ?? this.#clock.now());
    this.isDropping = false;
    if (type !== 'data' || !this.chart?.events.includes('bus.offer')) return true;
    this.world.cite('charts-see-offers');
    this.chart.send({ type: 'bus.offer', id, data, age, ...this.#last });
    return !this.isDropping;
  }

  hasRoom(): boolean {
    return this.held.length < this.world.limits.maxBacklog;
  }

  hold(broadcast: Broadcast): void {
    broadcast.holders++;
    broadcast.work.hold();
    this.held.push(broadcast);
    broadcast.heldAt ??= this.#clock.now();
  }

  /** Counts data that the chart lets pass. */
  letPass(broadcast: Broadcast): void {
    this.running.push({ broadcast, hadNoCaller: broadcast.asker?.isWaiting === false });
    this.#last = { previous: broadcast.event.data };
    const guards = this.chart?.countingGuards.filter(({ counts }) => counts === 'delivered') ?? [];
    for (const span of new Set(guards.map((guard) => guard.span))) {
      const expire = (): void => {
        this.#counted.delete(counted);
        this.tell({ type: 'bus.expire' });
      };
      const counted = { span, timer: this.#clock.setTimeout(expire, span) };
      this.#counted.add(counted);
    }
  }

  /** The chart has ended. */
  stop(): void {
    this.isEnded = true;
    for (const { timer } of this.#counted) this.#clock.clearTimeout(timer);
    this.#counted.clear();
  }
}
