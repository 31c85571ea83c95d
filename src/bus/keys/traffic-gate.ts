import type { AdoptedChart } from '../actors/charts.js';
import type { Child } from '../actors/child.js';
import type { Verdict } from '../api/notes.js';
import type { Delivery } from '../delivery/delivery.js';
import type { Admission, Gate } from '../delivery/gate.js';
import { Delays } from '../support/delays.js';
import { LinkedList, type Link } from '../support/linked-list.js';
import type { KeyParts } from './key-parts.js';
import { watchAllAfter, watchMembers, type Watch } from './outcomes.js';
import { RecentDeliveries } from './recent-deliveries.js';
import { noteVerdict, type Judge } from './verdict.js';

/** The life of a key, or the policy, whose chart a gate obeys. */
export interface GateOwner extends Judge {
  readonly child: Child;
  dropped: number;
  /** Passes on a broadcast that was held, and that the gate has now let through. */
  passOnHeld(delivery: Delivery, admission: Admission): void;
  /** What the gate holds, runs or waits for may have changed. */
  onGateChange?(): void;
}

const OPEN: Admission = { isOpen: true };
const SHUT: Admission = { isOpen: false };

/**
 * Delivers, holds or refuses each broadcast as a chart's tags say, and tells the chart what came of it. It stands before
 * a key's own members for the key's chart, and before all receivers for a policy.
 */
export class TrafficGate implements Gate {
  readonly key: string;
  /** For the error of a `shutdown` that times out while it waits for this gate. */
  readonly keys: readonly string[];
  readonly held = new LinkedList<Delivery>();
  /** The delivered broadcasts whose outcome is still to come. */
  running = 0;
  latestId = 0;
  /** How many times the chart has begun to deliver. An outcome from before the latest time is late. */
  #openings = 0;
  #delivers = false;
  #isClosed = false;
  #isReleaseQueued = false;
  /** Set by the action `drop`, during the step on `bus.offer`. */
  #dropsOffer = false;
  /** The data that it last delivered, kept only for a chart that takes `bus.offer`. */
  #latest: { previous: unknown } | undefined;
  /** The id of the newest broadcast that it has judged. A request that is sent again counts by its first id. */
  #newestId = 0;
  readonly #recent: RecentDeliveries | undefined;
  readonly #isPolicy: boolean;
  readonly #countsRunning: boolean;

  constructor(
    private readonly parts: KeyParts,
    private readonly owner: GateOwner,
    private readonly chart: AdoptedChart,
  ) {
    const spans = chart.countingGuards.filter(({ counts }) => counts === 'delivered');
    this.keys = [(this.key = owner.key)];
    this.#recent = spans[0] && new RecentDeliveries(spans);
    this.#isPolicy = owner.policy !== undefined;
    this.#countsRunning = chart.countingGuards.some(({ counts }) => counts === 'running');
  }

  /** What the gate adds to its chart's context. */
  get facts(): object {
    return {
      countHeld: () => this.held.size,
      countRunning: () => this.running,
      countDelivered: (span: number) => this.#recent?.count(span) ?? 0,
      report: (error: unknown) => this.parts.monitor.report(error),
      dropOffer: () => (this.#dropsOffer = true),
    };
  }

  /** Whether the chart has yet to judge something that was broadcast before now. */
  get isBehind(): boolean {
    return this.#isReleaseQueued || this.latestId > this.parts.queue.deliveredId;
  }

  /** With `isLast`, the chart has ended and nothing else will close the gate. */
  onStep(isLast: boolean): void {
    const delivers = this.owner.child.hasTag('delivers');
    if (delivers && !this.#delivers) {
      this.#openings++;
      if (!this.#takesLateOutcomes) this.running = 0;
    }
    this.#delivers = delivers;
    this.#isClosed ||= isLast;
    if (!this.#isReleaseQueued && this.held.size > 0 && (delivers || this.#isClosed)) {
      this.#isReleaseQueued = true;
      this.parts.queue.addUrgent(() => {
        this.release();
        this.#isReleaseQueued = false;
      });
    }
    this.#noteChange();
  }

  admit(delivery: Delivery): Admission {
    this.owner.child.delays?.takeOverdue();
    // What is held goes first, whether a delay or the offer has just opened the gate.
    this.release();
    if (!this.#offer(delivery)) return this.#keepOut(delivery, 'refused');
    this.release();
    const { event, completion } = delivery;
    const firstId = completion?.firstId ?? event.id;
    if (event.type === 'data') this.#newestId = Math.max(this.#newestId, firstId);
    if (this.#delivers) return this.#letThrough(delivery);
    if (!this.owner.child.hasTag('holdsLatest'))
      return this.#keepOut(delivery, this.owner.child.hasTag('holds') ? this.#hold(delivery) : 'refused');
    // An error must not replace data, and tells the chart nothing that would ever release it.
    if (event.type === 'error') return this.#letThrough(delivery);
    if (firstId === event.id || firstId === this.#newestId)
      return this.#keepOut(delivery, this.#hold(delivery, true));
    // A request that is sent again is still older than what has come since, and the chart need not hear of it.
    this.#note(delivery, 'replaced');
    return SHUT;
  }

  /** Passes on what is held, for as long as the chart delivers. */
  release(): void {
    const { held, owner } = this;
    while (held.first && (this.#delivers || this.#isClosed)) {
      const link = held.first;
      const delivery = link.item as Delivery;
      if (!this.#delivers) this.#drop(link, 'closed');
      else if (!this.#offer(delivery)) this.#take(link, () => this.#keepOut(delivery, 'refused').end?.());
      else if (this.#delivers) {
        this.#take(link, () => {
          this.parts.monitor.trace?.({ type: 'turn', event: delivery.event });
          owner.passOnHeld(delivery, this.#letThrough(delivery));
        });
      }
    }
  }

  /** Drops what the chart will not deliver now, and holds no more. */
  close(): void {
    this.#isClosed = true;
    this.release();
  }

  /** A key's chart that does not count running calls is spared late outcomes, which it could not tell from others. */
  get #takesLateOutcomes(): boolean {
    return this.#isPolicy || this.#countsRunning;
  }

  /** Sends `bus.offer`, if the chart takes it. Returns false if the chart has dropped the broadcast. */
  #offer({ event: { type, id, data }, root }: Delivery): boolean {
    if (type !== 'data' || !this.chart.traffic?.includes('bus.offer')) return true;
    const age = root.heldSince === undefined ? 0 : this.#now() - root.heldSince;
    this.#dropsOffer = false;
    this.#tell({ type: 'bus.offer', id, data, age, ...this.#latest });
    return !this.#dropsOffer;
  }

  #letThrough(delivery: Delivery): Admission {
    const { type, id, data } = delivery.event;
    this.#note(delivery, 'delivered');
    if (type !== 'data') return OPEN;
    const { child } = this.owner;
    const opening = this.#openings;
    this.running++;
    if (this.chart.traffic?.includes('bus.offer')) this.#latest = { previous: data };
    if (!child.isOver) this.#recent?.add((child.delays ??= new Delays(this.parts.clock)), this.#onExpiry);
    const watch: Watch = {
      waitsForCallbacks: this.#countsRunning,
      onHandedOut: (reached) =>
        this.#tell({ type: 'bus.broadcast', id, data, reached, verdict: 'delivered' }),
      onOutcome: (reached, errors) => {
        const isLate = opening !== this.#openings;
        if (isLate && !this.#takesLateOutcomes) return;
        const outcome = {
          type: errors.length > 0 ? 'bus.failure' : 'bus.success',
          id,
          reached,
          error: errors[0],
        };
        this.running--;
        this.#tell(isLate ? { ...outcome, late: true } : outcome);
        this.#noteChange();
      },
    };
    return (this.#isPolicy ? watchAllAfter : watchMembers)(delivery, watch);
  }

  readonly #onExpiry = (): void => {
    this.#tell({ type: 'bus.expire' });
    this.#noteChange();
  };

  #keepOut(delivery: Delivery, verdict: Verdict): Admission {
    const { type, id, data } = delivery.event;
    this.#note(delivery, verdict);
    if (type !== 'data') return SHUT;
    const event = {
      type: 'bus.broadcast',
      id,
      data,
      reached: 0,
      verdict: verdict === 'held' ? verdict : 'refused',
    };
    return { isOpen: false, end: () => this.#tell(event) };
  }

  #hold(delivery: Delivery, replacesLast = false): Verdict {
    const { held } = this;
    const { settings, counts } = this.parts;
    const { root, completion } = delivery;
    if (completion?.caller?.isWaiting === false) return 'closed';
    // A request that is replaced leaves the key, which can end the key and so close this gate.
    if (replacesLast && held.last) this.#drop(held.last, 'replaced');
    if (this.#isClosed) return 'closed';
    // There can be any number of keys with policies, so what they hold together has a bound too.
    if (held.size >= settings.maxBacklog || (this.#isPolicy && counts.heldByPolicies >= settings.maxQueued)) {
      counts.dropped++;
      this.owner.dropped++;
      return 'dropped';
    }
    const link = held.add(delivery);
    this.#countHeld(delivery, 1);
    delivery.hold();
    root.handedTo ??= new WeakSet();
    root.heldSince ??= this.#now();
    completion?.caller?.whenOver(() => {
      if (!link.item) return;
      this.#drop(link, 'closed');
      // A key's chart hears this as the request leaves the key. A policy has no members, so it is told here.
      if (this.#isPolicy) this.owner.child.send({ type: 'leave' });
    });
    this.#noteChange();
    return 'held';
  }

  #drop(link: Link<Delivery>, verdict: Verdict): void {
    this.#take(link, (delivery) => this.#note(delivery, verdict));
  }

  /** Does nothing if the link has gone, as when a chart's action has aborted its request. */
  #take(link: Link<Delivery>, task: (delivery: Delivery) => void): void {
    const delivery = link.item;
    if (!delivery) return;
    this.held.remove(link);
    this.#countHeld(delivery, -1);
    delivery.context.runInAsyncScope(() => {
      task(delivery);
      delivery.release();
    });
    this.#noteChange();
  }

  #countHeld({ completion }: Delivery, change: 1 | -1): void {
    const { counts } = this.parts;
    counts.backlog += change;
    if (!this.#isPolicy) return;
    counts.heldByPolicies += change;
    completion?.onHeld?.(change > 0 ? this.owner.policy : undefined);
  }

  #noteChange(): void {
    const { child } = this.owner;
    if (this.#isPolicy || this.chart.countingGuards.length > 0) {
      // A queue that a delay or an outcome will move on is work in hand. One that waits for `bus.send` may never move.
      const willMove = this.running > 0 || !!child.delays?.size;
      this.parts.activity.setExpected(this, this.held.size > 0 && willMove && child.hasTag('holds'));
    }
    this.owner.onGateChange?.();
  }

  #now(): number {
    return this.parts.clock.now?.() ?? performance.now();
  }

  #note(delivery: Delivery, verdict: Verdict): void {
    noteVerdict(delivery, this.owner, this.owner.child.state, verdict);
  }

  #tell(event: { type: string; [field: string]: unknown }): void {
    if (this.chart.traffic?.includes(event.type)) this.owner.child.send(event);
  }
}
