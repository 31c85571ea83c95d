import type { AnyMachineSnapshot } from 'xstate';
import type { KeyTable } from './key-table.js';
import type { Member } from '../members/member.js';
import type { Child, Subject } from '../actors/registry.js';
import { enrol, type Link } from '../support/linked-list.js';

/** One life of a key, from its first member to its end. It carries out what the key's chart decides. */
export class KeyLife implements Subject {
  readonly members = new Set<Member>();
  readonly child: Child;
  /** Whether the chart has drained or ended, so that a newcomer starts the next life. */
  isClosing = false;
  #isAskedToClose = false;
  #wasEvictable = false;
  #idleLink: Link<KeyLife> | undefined;
  readonly #keyring: KeyTable;
  readonly #unlist: () => void;

  constructor(
    keyring: KeyTable,
    readonly key: string,
  ) {
    const { registry, machines } = keyring.core;
    this.#keyring = keyring;
    this.#unlist = enrol(keyring.lives, key, this);
    this.child = registry.spawn('key', machines.key, { key, countMembers: () => this.members.size }, this);
  }

  join(member: Member): void {
    this.members.add(member);
    this.child.actor.start();
    // A first member's welcome, broadcast by an action of the state being entered, must not find the key silent.
    if (this.members.size === 1) this.#keyring.silent.delete(this.key);
    this.child.send({ type: 'join' });
  }

  leave(member: Member): void {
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

  onStep(snapshot: AnyMachineSnapshot): void {
    if (snapshot.status !== 'active') return this.#end();
    if (snapshot.hasTag('drains')) this.#close(true);
    if (this.isClosing) return;
    const isEmpty = this.members.size === 0;
    if (isEmpty || snapshot.hasTag('delivers')) this.#keyring.silent.delete(this.key);
    else this.#keyring.silent.add(this.key);

    const isEvictable = isEmpty && snapshot.hasTag('evictable');
    if (isEvictable === this.#wasEvictable) return;
    this.#wasEvictable = isEvictable;
    if (!isEvictable) return this.#leaveIdleList();
    this.#idleLink = this.#keyring.idle.add(this);
    this.#keyring.evictSurplus();
  }

  onCrash(): void {
    this.#end();
  }

  #end(): void {
    this.#unlist();
    this.#close(this.members.size > 0);
  }

  #close(needsDoneEvent: boolean): void {
    if (this.isClosing) return;
    this.isClosing = true;
    this.#leaveIdleList();
    this.#keyring.silent.delete(this.key);
    if (needsDoneEvent && !this.#isAskedToClose) this.#keyring.onUnaskedClose(this);
  }

  #leaveIdleList(): void {
    if (this.#idleLink) this.#keyring.idle.remove(this.#idleLink);
    this.#idleLink = undefined;
  }
}
