import type { Child, Snapshot, Subject } from '../actors/child.js';
import type { BusEvent } from '../api/event.js';
import type { MemberView } from '../api/notes.js';
import type { Placed } from '../delivery/audience.js';
import type { Delivery, Gate } from '../delivery/delivery.js';
import { listOf, removeFrom, type Link, type LinkedList } from '../support/linked-list.js';

/** What a done event can close. */
export interface Closable extends Placed, MemberView {
  hears(event: BusEvent): boolean;
  /** Takes a done event, which closes it or only passes by. Tells whether it took any notice. */
  receiveDone(event: BusEvent, isClosed: boolean, delivery: Delivery): boolean;
}

/** What a life needs of the table that it stands in. */
export interface LifeHost {
  /** Each key's lives, oldest first. All but the last are closing. */
  readonly lives: Map<string, LinkedList<KeyLife>>;
  /** The evictable lives, longest idle first. */
  readonly idle: LinkedList<KeyLife>;
  /** The open lives that may keep a broadcast from their members. With the built-in chart there are none at rest. */
  readonly gates: Map<string, Gate>;
  spawn(life: KeyLife, facts: object): Child;
  evictSurplus(): void;
  /** The chart has closed the life by itself. */
  onUnaskedClose(life: KeyLife): void;
}

/** One life of a key, from its first member to its end. It carries out what the key's chart decides. */
export class KeyLife implements Subject {
  readonly members = new Set<Closable>();
  readonly child: Child;
  /** Whether the chart has drained or ended, so that a newcomer starts the next life. */
  isClosing = false;
  readonly #link: Link<KeyLife>;
  #isAskedToClose = false;
  #wasEvictable = false;
  #idleLink: Link<KeyLife> | undefined;
  readonly #host: LifeHost;

  constructor(
    host: LifeHost,
    readonly key: string,
  ) {
    this.#host = host;
    this.#link = listOf(host.lives, key).add(this);
    this.child = host.spawn(this, { key, countMembers: () => this.members.size });
  }

  join(member: Closable): void {
    if (this.members.add(member).size === 1) {
      this.child.begin();
      // A first member's welcome, broadcast by an action of the state being entered, must not find the key silent.
      this.#host.gates.delete(this.key);
    }
    this.child.send({ type: 'join' });
  }

  leave(member: Closable): void {
    this.members.delete(member);
    this.child.send({ type: 'leave' });
  }

  /** Sends `done`, and tells whether that is what began this life's closing. */
  askToClose(): boolean {
    if (this.isClosing) return false;
    this.#isAskedToClose = true;
    this.child.send({ type: 'done' });
    this.#isAskedToClose = false;
    return this.isClosing;
  }

  evict(): void {
    this.#leaveIdleList();
    this.child.send({ type: 'evict' });
  }

  onStep(snapshot: Snapshot): void {
    if (snapshot.status !== 'active') return this.#end();
    if (snapshot.hasTag('drains')) this.#close(true);
    if (this.isClosing) return;
    const { key } = this;
    const host = this.#host;
    const isEmpty = this.members.size === 0;
    if (!isEmpty && !snapshot.hasTag('delivers')) host.gates.set(key, { key, isOpen: false });
    else if (host.gates.size > 0) host.gates.delete(key);

    const isEvictable = isEmpty && snapshot.hasTag('evictable');
    if (isEvictable === this.#wasEvictable) return;
    this.#wasEvictable = isEvictable;
    if (!isEvictable) return this.#leaveIdleList();
    this.#idleLink = host.idle.add(this);
    host.evictSurplus();
  }

  onCrash(): void {
    this.#end();
  }

  #end(): void {
    removeFrom(this.#host.lives, this.key, this.#link);
    this.#close(this.members.size > 0);
  }

  #close(needsDoneEvent: boolean): void {
    if (this.isClosing) return;
    this.isClosing = true;
    this.#leaveIdleList();
    this.#host.gates.delete(this.key);
    if (needsDoneEvent && !this.#isAskedToClose) this.#host.onUnaskedClose(this);
  }

  #leaveIdleList(): void {
    if (this.#idleLink) this.#host.idle.remove(this.#idleLink);
    this.#idleLink = undefined;
  }
}
