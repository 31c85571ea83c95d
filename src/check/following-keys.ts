import type { AnyMachineSnapshot } from 'xstate';
import { announceDone } from '../../properties/model/broadcasts.js';
import { Keys, type Life } from '../../properties/model/keys.js';
import type { GateChart } from '../../properties/model/gates.js';
import { dropHeld } from '../../properties/model/judging.js';
import { catchUpSoon, deliverHeld, isBehind, startDelivering } from '../../properties/model/traffic.js';
import type { Broadcast, World } from '../../properties/model/world.js';
import { busError, show } from '../../properties/programs/samples.js';
import type { RuleName } from '../../properties/rules.js';
import type { Child } from '../bus/port.js';
import type { ChartRunner } from './chart-runner.js';
import { statePathOf } from './state-path.js';

interface Run {
  child: Child;
  /** The last of these events that the chart was sent, while it is yet to be judged on it. */
  asked?: 'done' | 'drained' | 'evict' | undefined;
  /** Whether `done` is yet to be sent, at its event's turn. */
  isDoneDeferred?: boolean;
  wasEvictable: boolean;
  wasDelivering: boolean;
}

const gateChartOf = (child: Child): GateChart => ({
  events: child.chart.events,
  countingGuards: child.chart.countingGuards,
  hasTag: (tag) => child.hasTag(tag),
  hasDelay: () => (child.delays?.size ?? 0) > 0,
  send: (event) => child.send(event),
});

/** The model's keys, with each life run by a user's key chart. */
export class FollowingKeys extends Keys {
  readonly #runs = new Map<Life, Run>();
  readonly #world: World;
  readonly #runner: ChartRunner;

  constructor(world: World, runner: ChartRunner) {
    super(world);
    this.#world = world;
    this.#runner = runner;
  }

  /** Judges the keys at rest. An event that is sent in the middle of a step has been taken by then. */
  audit(): void {
    for (const life of this.lives) {
      const run = this.#run(life);
      const state = this.#pathOf(life);
      const isKept =
        life.members.size + life.held.length === 0 && !life.isClosing && !life.hasTag('evictable');
      if (run.asked === 'evict')
        this.#depart(life, 'bounded-idle-keys', `A key is still there, in "${state}", past maxIdleKeys`);
      else if (run.asked === 'drained')
        this.#outlivesDone(life, `A key is still there, in "${state}", when done() has resolved`);
      else if (isKept && life.hasTag('delivers'))
        this.#depart(life, 'lifecycle', `A key is "${state}" where it should be "idle"`);
      else if (isKept && this.#world.limits.maxIdleKeys === 0)
        this.#depart(life, 'bounded-idle-keys', `A key with no listener is not evictable in "${state}"`);
      else if (life.isClosing && !run.isDoneDeferred && !life.hasTag('drains'))
        this.#depart(life, 'lifecycle', `A key is "${state}" where it should be "draining"`);
      if (!life.isClosing) run.asked = undefined;
    }
  }

  override close(life: Life): boolean {
    if (isBehind(this.#world, life)) {
      this.#run(life).isDoneDeferred = true;
      return super.close(life);
    }
    this.#ask(life, 'done');
    if (!life.isClosing) this.#ignoresDone(life);
    return life.isClosing;
  }

  override draining(life: Life): boolean {
    const run = this.#run(life);
    if (run.isDoneDeferred) {
      this.#ask(life, 'done');
      run.isDoneDeferred = false;
      if (!run.child.isOver && !run.child.hasTag('drains')) {
        this.#ignoresDone(life);
        life.isClosing = this.newest(life.key) !== life;
        run.wasEvictable = false;
        this.#follow(life, run.child.snapshot);
        this.#world.noteActivity(life.key);
        return false;
      }
    }
    deliverHeld(this.#world, life);
    return true;
  }

  override drained(life: Life): void {
    this.#world.cite('done-removes-keys');
    dropHeld(this.#world, life, life.held, 'closed');
    // A key that drains unasked has departed already, and no `done()` waits for it to go.
    if (this.#run(life).asked === 'done') this.#ask(life, 'drained');
    else this.#run(life).child.send({ type: 'drained' });
  }

  override refusing(keys: readonly string[] | null): string[] {
    const lives = (keys ?? this.names()).flatMap((key) => this.open(key) ?? []);
    return lives
      .filter((life) => !life.seesTraffic && life.members.size > 0 && !life.hasTag('delivers'))
      .map(({ key }) => key);
  }

  override assertAdmits(keys: readonly string[] | null): void {
    for (const life of keys?.flatMap((key) => this.open(key) ?? []) ?? []) {
      if (life.hasTag('admits')) continue;
      this.#depart(
        life,
        'keys-return',
        `A key in "${this.#pathOf(life)}" refuses a listener, stream or wait`,
      );
      throw busError('Closed');
    }
  }

  override delivering(lives: Life[], isToNullKey: boolean): Life[] {
    const delivering = lives.filter((life) => life.isClosing || life.seesTraffic || life.hasTag('delivers'));
    if (lives[0] && delivering.length === 0) {
      const reason = `A broadcast does not reach a key in "${this.#pathOf(lives[0])}"`;
      this.#depart(lives[0], isToNullKey ? 'null-key-fan-out' : 'key-isolation', reason);
    }
    return delivering;
  }

  override wouldStartJudge(keys: readonly string[] | null): boolean {
    return keys?.some((key) => !this.open(key) && this.#runner.keyChartOf(key).traffic) ?? false;
  }

  override withheld(life: Life, { event }: Broadcast, how: string): void {
    if (how === 'refused' && life.members.size === 0) return this.#runner.refuseEmpty(this.#run(life).child);
    const reach = event.keys ? 'key-isolation' : 'null-key-fan-out';
    const reason = `A broadcast is ${how} by a key in "${this.#pathOf(life)}"`;
    this.#depart(life, how === 'held' ? 'async-delivery' : reach, reason);
  }

  override takes(key: string, type: string): boolean {
    const fits = (name: string): boolean =>
      name.endsWith('*') ? type.startsWith(name.slice(0, -1)) : name === type;
    return this.#runner.keyChartOf(key).events.some(fits);
  }

  override send(key: string, event: { type: string }): void {
    const life = this.newest(key);
    if (life) this.#run(life).child.send(event);
  }

  protected override stateOf(life: Life): string | undefined {
    return this.#run(life).child.state;
  }

  protected override joined(life: Life): void {
    if (!this.#runs.has(life)) {
      const child = this.#runner.spawn(
        'key',
        [life.key],
        {
          key: life.key,
          countMembers: () => life.members.size,
          countHeld: () => life.held.length,
          countRunning: () => life.running.length,
          countDelivered: (span: number) => life.countDeliveredIn(span),
          dropOffer: () => (life.isDropping = true),
        },
        { onStep: (snapshot) => this.#follow(life, snapshot), onCrash: (error) => this.#end(life, error) },
      );
      this.#runs.set(life, { child, wasEvictable: false, wasDelivering: false });
      life.chart = gateChartOf(child);
      life.seesTraffic = child.chart.traffic !== undefined;
      child.begin();
    }
    this.#run(life).child.send({ type: 'join' });
  }

  protected override left(life: Life): void {
    this.#run(life).child.send({ type: 'leave' });
  }

  protected override evict(life: Life): void {
    this.#ask(life, 'evict');
  }

  #run(life: Life): Run {
    return this.#runs.get(life) as Run;
  }

  /** For a message, which names the innermost state. */
  #pathOf(life: Life): string {
    return statePathOf(this.#run(life).child);
  }

  #ask(life: Life, type: NonNullable<Run['asked']>): void {
    this.#run(life).asked = type;
    this.#run(life).child.send({ type });
  }

  #depart(life: Life, rule: RuleName, reason: string): void {
    this.#runner.depart(rule, reason, this.#run(life).child);
  }

  #ignoresDone(life: Life): void {
    this.#run(life).asked = undefined;
    this.#outlivesDone(life, `done() does not close a key, which is left in "${this.#pathOf(life)}"`);
  }

  #outlivesDone(life: Life, reason: string): void {
    this.#depart(life, 'done-removes-keys', reason);
    if (this.#world.isShutDown)
      this.#depart(life, 'nothing-lingers', "A key's actor outlives a null-key done()");
  }

  #follow(life: Life, snapshot: AnyMachineSnapshot): void {
    if (snapshot.status !== 'active') return this.#end(life);
    if (snapshot.hasTag('drains')) this.#beginClosing(life, true);
    const run = this.#run(life);
    const isDelivering = snapshot.hasTag('delivers');
    if (isDelivering && !run.wasDelivering) startDelivering(this.#world, life);
    run.wasDelivering = isDelivering;
    const isEvictable = life.members.size === 0 && snapshot.hasTag('evictable');
    if (life.isClosing || isEvictable === run.wasEvictable) return;
    run.wasEvictable = isEvictable;
    if (!isEvictable) return void this.idle.delete(life);
    this.idle.add(life);
    this.evictSurplus();
  }

  #end(life: Life, ...crash: [error?: unknown]): void {
    const { asked } = this.#run(life);
    if (crash.length > 0)
      this.#depart(life, 'lifecycle', `A key ends because its chart throws ${show(crash[0])}`);
    if (asked === 'done') this.#depart(life, 'lifecycle', 'A key is gone while it should be "draining"');
    this.forget(life);
    this.#beginClosing(life, life.members.size > 0);
    if (life.members.size === 0) catchUpSoon(this.#world, life);
  }

  #beginClosing(life: Life, needsDoneEvent: boolean): void {
    if (life.isClosing) return;
    const { asked } = this.#run(life);
    super.close(life);
    if (!asked) this.#depart(life, 'lifecycle', 'A key ends with no call of done()');
    if (needsDoneEvent && asked !== 'done')
      this.#world.withNoSender(() => announceDone(this.#world, [life.key], [life]));
  }
}
