import type { AdoptedChart } from '../actors/charts.js';
import type { Child, Subject } from '../actors/child.js';
import type { Registry } from '../actors/registry.js';
import type { BusEvent } from '../api/event.js';
import type { MemberView } from '../api/notes.js';
import type { Placed } from '../delivery/audience.js';
import type { Delivery } from '../delivery/delivery.js';
import type { Gate } from '../delivery/gate.js';
import { listOf, removeFrom, type Link, type LinkedList } from '../support/linked-list.js';
import { TrafficGate, type TrafficHost } from './traffic-gate.js';
import { SilentGate } from './verdict.js';

/** What a done event can close. */
export interface Closable extends Placed, MemberView {
  /** Set while its replay is queued. It gives it now what is retained so far. */
  readonly replayEarly?: (() => void) | undefined;
  hears(event: BusEvent): boolean;
  /** Takes a done event, which closes it or only passes by. Tells whether it took any notice. */
  receiveDone(event: BusEvent, isClosed: boolean, delivery: Delivery): boolean;
}

/** What a life needs of the table that it stands in. */
export interface Table {
  /** Each key's lives, oldest first. All but the last are closing. */
  readonly lives: Map<string, LinkedList<KeyLife>>;
  /** The evictable lives, longest idle first. */
  readonly idle: LinkedList<KeyLife>;
  /** The open lives that may keep a broadcast from their members. With the built-in chart there are none at rest. */
  readonly gated: Map<string, KeyLife>;
  evictSurplus(): void;
  /** A key may have become active, or stopped being so. */
  noteActivity(key: string): void;
  /** The chart has closed the life by itself. */
  onUnaskedClose(life: KeyLife): void;
}

export interface LifeHost extends TrafficHost {
  readonly registry: Registry;
}

/** One life of a key, from its first member to its end. It carries out what the key's chart decides. */
export class KeyLife implements Subject {
  readonly members = new Set<Closable>();
  readonly child: Child;
  readonly traffic: TrafficGate | undefined;
  /** Whether its end is under way, so that a newcomer starts the next life. */
  isClosing = false;
  /** The events on its key that a backlog has dropped. */
  dropped = 0;
  #hasDoneEvent = false;
  /** Whether the chart is yet to be sent a `done()` that has been called. */
  #owesDone = false;
  #wasEvictable = false;
  #idleLink: Link<KeyLife> | undefined;
  /** The gate of what the chart's actions broadcast in this step. */
  #stepGate: SilentGate | undefined;
  readonly #link: Link<KeyLife>;
  readonly #table: Table;

  constructor(
    table: Table,
    host: LifeHost,
    chart: AdoptedChart,
    readonly key: string,
  ) {
    const traffic = (this.traffic = chart.traffic && new TrafficGate(host, this));
    const facts = { key, countMembers: () => this.members.size };
    if (traffic) {
      Object.assign(facts, { countHeld: () => traffic.held.size, countRunning: () => traffic.running });
      table.gated.set(key, this);
    }
    this.#table = table;
    this.#link = listOf(table.lives, key).add(this);
    this.child = host.registry.spawn('key', chart, facts, this);
  }

  get backlog(): number {
    return this.traffic?.held.size ?? 0;
  }

  join(member: Closable): void {
    if (this.members.add(member).size === 1) {
      this.child.begin();
      // A first member's welcome, broadcast by an action of the state being entered, must not find the key silent.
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

  /** A call of `done()`. Tells whether this life needs that call's done event. */
  askToClose(): boolean {
    this.#hasDoneEvent = true;
    // The chart must first finish its step, and judge what was broadcast before.
    this.#owesDone = this.child.isStepping || !!this.traffic?.isBehind;
    if (this.#owesDone) this.#close(false);
    else this.child.send({ type: 'done' });
    return (this.#hasDoneEvent = this.isClosing);
  }

  /** The turn of its done event. Tells whether its members are to be closed. */
  confirmClose(): boolean {
    const { child } = this;
    if (this.#owesDone) {
      this.#owesDone = false;
      child.send({ type: 'done' });
      if (!child.isOver && !child.hasTag('drains')) {
        this.#hasDoneEvent = this.#wasEvictable = false;
        this.isClosing = this.#link.next !== undefined;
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
    this.#setGated(!!traffic || (!isEmpty && !child.hasTag('delivers')));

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
    this.isClosing = true;
    if (needsDoneEvent && !this.#hasDoneEvent) {
      this.#hasDoneEvent = true;
      this.#table.onUnaskedClose(this);
    }
    this.#table.noteActivity(this.key);
  }

  #setGated(isGated: boolean): void {
    const { gated } = this.#table;
    if (isGated) gated.set(this.key, this);
    else if (gated.size > 0 && !this.isClosing) gated.delete(this.key);
  }

  #leaveIdleList(): void {
    if (this.#idleLink) this.#table.idle.remove(this.#idleLink);
    this.#idleLink = undefined;
  }
}
