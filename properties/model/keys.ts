import { showStates } from '../harness/trace.js';
import { Gate } from './gates.js';
import { deliverHeld } from './traffic.js';
import type { Broadcast, World } from './world.js';

/** A key from when it comes to exist until it ends. One that is used again has a new life. */
export class Life extends Gate {
  readonly members = new Set<object>();
  isClosing = false;
  seesTraffic = false;

  constructor(
    world: World,
    readonly key: string,
  ) {
    super(world);
  }

  catchUp(): void {
    deliverHeld(this.world, this);
  }

  override withheld(broadcast: Broadcast, how: 'held' | 'refused' | 'replaced'): void {
    this.world.keys.withheld(this, broadcast, how);
  }
}

/** The keys as the specification has them. A check of a user's chart overrides what that chart decides. */
export class Keys {
  lives: Life[] = [];
  /** Longest idle first. */
  protected readonly idle = new Set<Life>();
  /** In the order they came to exist, in which a null-key `done()` goes through them. */
  readonly #names = new Set<string>();
  readonly #everUsed = new Set<string>();
  readonly #world: World;

  constructor(world: World) {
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
      this.lives.push((life = new Life(this.#world, key)));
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

  /** The lives whose charts judge a broadcast that is made now. One that a policy held belongs to the oldest. */
  judges(keys: readonly string[] | null, wasHeld = false): Life[] {
    if (wasHeld)
      return this.lives.filter(({ key, seesTraffic }) => seesTraffic && keys?.includes(key)).slice(0, 1);
    const lives = keys?.flatMap((key) => this.open(key) ?? []) ?? this.lives;
    return lives.filter(({ seesTraffic, isClosing }) => seesTraffic && !isClosing);
  }

  /** Whether a new member on these keys would start a life whose chart sees traffic. */
  wouldStartJudge(_keys: readonly string[] | null): boolean {
    return false;
  }

  /** A life's chart has kept a broadcast from its members. */
  withheld(_life: Life, _broadcast: Broadcast, _how: 'held' | 'refused' | 'replaced'): void {}

  /** Whether a key's chart names one of the user's own events. */
  takes(_key: string, _type: string): boolean {
    return false;
  }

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
    life.stop();
    this.lives = this.lives.filter((other) => other !== life);
    if (!this.newest(life.key)) this.#names.delete(life.key);
  }
}
