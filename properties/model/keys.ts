import { showStates } from '../harness/trace.js';
import type { Running } from './outcomes.js';
import type { Broadcast } from './world.js';

/** One life of a key. */
export interface Life {
  key: string;
  members: Set<object>;
  isClosing: boolean;
  seesTraffic: boolean;
  /** What its chart holds, oldest first. */
  held: Broadcast[];
  running: Running[];
  dropped: number;
}

interface Surroundings {
  limits: { maxIdleKeys: number };
  noteActivity(key: string): void;
  cite(rule: 'lifecycle' | 'keys-return' | 'done-removes-keys' | 'bounded-idle-keys'): void;
}

/** The keys as the specification has them. A check of a user's chart overrides what that chart decides. */
export class Keys {
  lives: Life[] = [];
  /** Longest idle first. */
  protected readonly idle = new Set<Life>();
  /** In the order they came to exist, in which a null-key `done()` goes through them. */
  readonly #names = new Set<string>();
  readonly #everUsed = new Set<string>();
  readonly #world: Surroundings;

  constructor(world: Surroundings) {
    this.#world = world;
  }

  names(): string[] {
    return [...this.#names];
  }

  states(): string {
    return showStates(this.names(), (key) => this.stateOf(this.newest(key) as Life));
  }

  newest(key: string): Life | undefined {
    return this.lives.findLast((life) => life.key === key);
  }

  open(key: string): Life | undefined {
    return this.lives.find((life) => life.key === key && !life.isClosing);
  }

  join(key: string, member: object): Life {
    let life = this.open(key);
    if (!life) {
      this.#world.cite(this.#everUsed.has(key) ? 'keys-return' : 'lifecycle');
      this.#everUsed.add(key);
      this.#names.add(key);
      this.lives.push(
        (life = {
          key,
          members: new Set(),
          isClosing: false,
          seesTraffic: false,
          held: [],
          running: [],
          dropped: 0,
        }),
      );
    }
    life.members.add(member);
    this.joined(life);
    return life;
  }

  leave(life: Life, member: object): void {
    life.members.delete(member);
    this.left(life);
  }

  evictSurplus(): void {
    for (const life of this.idle) {
      if (this.idle.size <= this.#world.limits.maxIdleKeys) return;
      this.#world.cite('bounded-idle-keys');
      this.idle.delete(life);
      this.evict(life);
    }
  }

  /** A call of `done()`. Tells whether the life now closes. */
  close(life: Life): boolean {
    this.idle.delete(life);
    life.isClosing = true;
    this.#world.noteActivity(life.key);
    return true;
  }

  /** The done event's turn begins. Tells whether the life goes on to its end. */
  draining(_life: Life): boolean {
    return true;
  }

  /** The done event's turn has ended. */
  drained(life: Life): void {
    this.#world.cite('done-removes-keys');
    this.forget(life);
  }

  /** The keys whose charts keep a broadcast that is made now from their members. */
  refusing(_keys: readonly string[] | null): string[] {
    return [];
  }

  assertAdmits(_keys: readonly string[] | null): void {}

  /** Of the lives through which a member could hear a broadcast, those that pass it on or judge it later. */
  delivering(lives: Life[], _isToNullKey: boolean): Life[] {
    return lives;
  }

  /** The lives whose charts see a broadcast that is made now. */
  judges(keys: readonly string[] | null): Life[] {
    const lives = keys?.flatMap((key) => this.open(key) ?? []) ?? this.lives;
    return lives.filter(({ seesTraffic, isClosing }) => seesTraffic && !isClosing);
  }

  /** Whether a new member on these keys would start a life whose chart sees traffic. */
  wouldStartJudge(_keys: readonly string[] | null): boolean {
    return false;
  }

  hasTag(_life: Life, _tag: string): boolean {
    return false;
  }

  /** Sends a life's chart one of the `bus.` events. */
  tell(_life: Life, _event: { type: string; [field: string]: unknown }): void {}

  /** A life's chart has kept a broadcast from its members. */
  withheld(_life: Life, _broadcast: Broadcast, _how: 'held' | 'refused' | 'replaced'): void {}

  send(_key: string, _event: { type: string }): void {}

  protected stateOf(life: Life): string | undefined {
    if (life.isClosing) return 'draining';
    return life.members.size > 0 ? 'active' : 'idle';
  }

  protected joined(life: Life): void {
    this.idle.delete(life);
  }

  protected left(life: Life): void {
    if (life.members.size > 0 || life.isClosing) return;
    this.idle.add(life);
    this.evictSurplus();
  }

  protected evict(life: Life): void {
    this.forget(life);
  }

  protected forget(life: Life): void {
    this.lives = this.lives.filter((other) => other !== life);
    if (!this.newest(life.key)) this.#names.delete(life.key);
  }
}
