import type { Child, Subject } from '../actors/child.js';
import type { BusEvent } from '../api/event.js';
import type { MemberView } from '../api/notes.js';
import type { Placed } from '../delivery/audience.js';
import type { Delivery } from '../delivery/delivery.js';
import type { Admission, Gate } from '../delivery/gate.js';
import { listOf, removeFrom, type Link, type LinkedList } from '../support/linked-list.js';
import type { KeyParts } from './key-parts.js';
import { TrafficGate, type GateOwner } from './traffic-gate.js';
import { SilentGate } from './verdict.js';

/** A listener, stream or wait, which a done event can close. */
export interface Closable extends Placed, MemberView {
  /**
   * Set while its replay is queued. It replays now what is retained so far, before a broadcast that was held, and so goes
   * ahead of the queue, can overtake that.
   */
  readonly replayEarly?: (() => void) | undefined;
  /** Whether it is a request whose first attempt has failed. */
  readonly isRetrying?: boolean;
  hears(id: number): boolean;
  /** Takes a done event, which closes it or only passes by. Tells whether it took any notice. */
  receiveDone(event: BusEvent, isClosed: boolean, delivery: Delivery): boolean;
}

/** What a life needs of the `KeyTable` that holds it. */
export interface Table {
  /** Each key's lives, oldest first. All but the last are closing. */
  readonly lives: Map<string, LinkedList<KeyLife>>;
  /** The evictable lives, longest idle first. */
  readonly idle: LinkedList<KeyLife>;
  /** The open lives that may keep a broadcast from their members. The built-in chart never does. */
  readonly gated: Map<string, KeyLife>;
  evictSurplus(): void;
  /** Tells `whileActive` that a key may have become active, or stopped being so. */
  noteActivity(key: string): void;
  /** The chart has closed the life with no call of `done()`, so a done event has to be queued for it. */
  onUnaskedClose(life: KeyLife): void;
}

/** How far a life is on the way to its done event, which has to wait its turn in the queue. */
type Phase =
  | 'open'
  /** `done()` is sending `done` to the chart right now, and will queue the event if the chart closes. */
  | 'asking'
  /** The event is queued. The chart has other work first, and is sent `done` at the event's turn. */
  | 'deferred'
  /** The event is queued, or has had its turn. */
  | 'closing'
  /** It takes no newcomers and has no event: it ended with no members, or refused `done` after a new life began. */
  | 'retired';

/** One life of a key, from its first member to its end. It carries out what the key's chart decides. */
export class KeyLife implements Subject, GateOwner {
  readonly members = new Set<Closable>();
  readonly child: Child;
  readonly traffic: TrafficGate | undefined;
  /** How many events on its key a backlog has dropped. */
  dropped = 0;
  #phase: Phase = 'open';
  #wasEvictable = false;
  /** Whether it had a gate when it was last open. */
  #wasGated = false;
  #idleLink: Link<KeyLife> | undefined;
  /** The gate for whatever the chart's actions broadcast during the present step. */
  #stepGate: SilentGate | undefined;
  readonly #link: Link<KeyLife>;
  readonly #table: Table;

  constructor(
    table: Table,
    private readonly parts: KeyParts,
    readonly key: string,
  ) {
    const chart = parts.chartFor('key', [key]);
    const traffic = (this.traffic = chart.traffic && new TrafficGate(parts, this, chart));
    const facts = { key, countMembers: () => this.members.size };
    if (traffic) {
      Object.assign(facts, traffic.facts);
      table.gated.set(key, this);
    }
    this.#table = table;
    this.#link = listOf(table.lives, key).add(this);
    this.child = parts.registry.spawn('key', chart, facts, this);
  }

  /** Whether its end is under way, so that a newcomer starts the key's next life. */
  get isClosing(): boolean {
    return this.#phase !== 'open' && this.#phase !== 'asking';
  }

  get backlog(): number {
    return this.traffic?.held.size ?? 0;
  }

  join(member: Closable): void {
    if (this.members.add(member).size === 1) {
      this.child.begin();
      // An entry action of the next state may broadcast to this first member, before the state's tags can be read.
      if (!this.traffic) this.#setGated(false);
    }
    this.child.send({ type: 'join' });
    this.#table.noteActivity(this.key);
  }

  leave(member: Closable): void {
    this.members.delete(member);
    this.child.send({ type: 'leave' });
    this.#table.noteActivity(this.key);
  }

  /** The gate for the broadcast that is being made. */
  gate(): Gate {
    const { traffic, child } = this;
    if (traffic) return traffic;
    const gate = this.#stepGate ?? new SilentGate(this.key, child.state);
    if (child.isStepping) this.#stepGate = gate;
    return gate;
  }

  /** The gate for a broadcast that a policy held. Having been made before any `done()`, it finds this life open. */
  gateForHeld(): Gate | undefined {
    return this.#wasGated ? this.gate() : undefined;
  }

  passOnHeld(delivery: Delivery, admission: Admission): void {
    for (const member of this.members) member.replayEarly?.();
    this.parts.dispatcher.handToMembers(delivery, this.key, admission, this.members);
  }

  /** A call of `done()`. Tells whether this life needs that call's done event. */
  askToClose(): boolean {
    // The chart must first finish its step, and judge what was broadcast before.
    const { traffic, parts, key } = this;
    const isBehind =
      traffic && (traffic.isBehind || parts.policies?.runningOn(key).some(({ backlog }) => backlog > 0));
    if (this.child.isStepping || isBehind) {
      this.#phase = 'deferred';
      this.#close(true);
    } else {
      this.#phase = 'asking';
      this.child.send({ type: 'done' });
      if (!this.isClosing) this.#phase = 'open';
    }
    return this.isClosing;
  }

  /** The turn of its done event. Tells whether its members are to be closed. */
  confirmClose(): boolean {
    const { child } = this;
    if (this.#phase === 'deferred') {
      this.#phase = 'closing';
      child.send({ type: 'done' });
      if (!child.isOver && !child.hasTag('drains')) {
        this.#phase = this.#link.next ? 'retired' : 'open';
        this.#wasEvictable = false;
        this.onStep();
        this.#table.noteActivity(this.key);
        return false;
      }
    }
    this.traffic?.release();
    return true;
  }

  /** Its members have been closed. */
  endClose(): void {
    this.traffic?.close();
    this.child.send({ type: 'drained' });
  }

  evict(): void {
    this.#leaveIdleList();
    this.child.send({ type: 'evict' });
  }

  onStep(): void {
    const { child, traffic } = this;
    const isEmpty = this.members.size === 0;
    traffic?.onStep(child.isOver && isEmpty);
    if (this.#stepGate) this.#stepGate.isOpen = child.hasTag('delivers');
    this.#stepGate = undefined;
    if (child.isOver) {
      removeFrom(this.#table.lives, this.key, this.#link);
      this.#close(!isEmpty);
    } else if (child.hasTag('drains')) this.#close(true);
    if (this.isClosing) return;
    this.#wasGated = !!traffic || (!isEmpty && !child.hasTag('delivers'));
    this.#setGated(this.#wasGated);

    const isEvictable = isEmpty && child.hasTag('evictable');
    if (isEvictable === this.#wasEvictable) return;
    this.#wasEvictable = isEvictable;
    if (!isEvictable) return this.#leaveIdleList();
    this.#idleLink = this.#table.idle.add(this);
    this.#table.evictSurplus();
  }

  onCrash(): void {
    this.onStep();
  }

  #close(needsDoneEvent: boolean): void {
    this.#setGated(false);
    this.#leaveIdleList();
    if (this.#phase === 'asking') this.#phase = 'closing';
    else if (this.#phase === 'open' || this.#phase === 'retired') {
      this.#phase = needsDoneEvent ? 'closing' : 'retired';
      if (needsDoneEvent) this.#table.onUnaskedClose(this);
    }
    this.#table.noteActivity(this.key);
  }

  #setGated(isGated: boolean): void {
    const { gated } = this.#table;
    if (isGated) gated.set(this.key, this);
    else if (gated.size > 0 && gated.get(this.key) === this) gated.delete(this.key);
  }

  #leaveIdleList(): void {
    if (this.#idleLink) this.#table.idle.remove(this.#idleLink);
    this.#idleLink = undefined;
  }
}
