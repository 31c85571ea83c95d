import type { Ask, WaitFor } from '../programs/calls.js';
import type { RuleName } from '../rules.js';
import { busError, failure } from '../programs/samples.js';
import type { Outcome } from '../harness/trace.js';
import type { Member, Task, World } from './world.js';

/** Something that happens to a pending wait, and what the specification makes of it. */
export interface Occurrence {
  /** As a chart would be told of it. */
  event: { type: string; value?: unknown; reason?: unknown; isError?: boolean };
  rule: RuleName;
  /** Missing if the wait goes on. */
  outcome?: Outcome | undefined;
}

export interface Wait extends Member {
  name: string;
  options: WaitFor | Ask;
  wanted: readonly string[];
  promise: Task;
  cleanUps: ((outcome: Outcome) => void)[];
}

export const rejection = (type: string, reason: unknown, rule: RuleName): Occurrence => ({
  event: { type, reason },
  rule,
  outcome: { reason },
});

export function outcomeAtTimeout({ options: { onTimeout } }: Wait): Outcome {
  if (onTimeout === 'returns') return { value: 'fallback' };
  return { reason: onTimeout ? failure('onTimeout') : busError('Timeout') };
}

/** The pending waits. A check of a user's chart overrides what that chart decides. */
export class Waits {
  readonly pending = new Set<Wait>();

  constructor(protected readonly world: World) {}

  start(wait: Wait): void {
    const { clock, owned } = this.world;
    const { timeout = Infinity } = wait.options;
    this.world.isShutDown = false;
    this.pending.add(wait);
    owned.add(wait);
    this.started(wait);
    if (timeout === Infinity) return;
    const timer = clock.setTimeout(
      () =>
        this.offer(wait, {
          event: { type: 'timeout' },
          rule: 'timeouts-resolve',
          outcome: outcomeAtTimeout(wait),
        }),
      timeout,
    );
    wait.cleanUps.push(() => clock.clearTimeout(timer));
  }

  offer(wait: Wait, occurrence: Occurrence): void {
    this.world.cite(this.pending.has(wait) ? occurrence.rule : 'settle-once');
    if (this.pending.has(wait)) this.decide(wait, occurrence);
  }

  protected started(_wait: Wait): void {}

  protected decide(wait: Wait, { outcome }: Occurrence): void {
    if (outcome) this.settle(wait, outcome);
  }

  protected settle(wait: Wait, outcome: Outcome): void {
    this.pending.delete(wait);
    this.world.remove(wait);
    this.world.trace.settled(wait.name, outcome);
    for (const cleanUp of wait.cleanUps) cleanUp(outcome);
    wait.promise.release();
  }
}
