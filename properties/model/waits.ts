import type { Ask, AwaitQuiet, WaitFor } from '../programs/calls.js';
import type { RuleName } from '../rules.js';
import { busError, failure, show, type Sample } from '../programs/samples.js';
import { answersTo } from './receipts.js';
import type { Outcome } from '../harness/trace.js';
import {
  Task,
  type Asker,
  type Broadcast,
  type Context,
  type Handle,
  type Member,
  type World,
} from './world.js';

/** Something that happens to a pending wait, and what the specification makes of it. */
export interface Occurrence {
  /** As a chart would be told of it. */
  event: { type: string; value?: unknown; reason?: unknown; isError?: boolean; verdict?: string };
  rule: RuleName;
  /** Missing if the wait goes on. */
  outcome?: Outcome | undefined;
}

export interface Wait extends Member {
  name: string;
  options: WaitFor | Ask | AwaitQuiet;
  context: Context;
  asker?: Asker;
  /** The broadcasts of a request: one, and another for each `resend`. */
  attempts: Broadcast[];
  sample?: Sample;
  mayResend?: boolean;
  /** For `settled` and `shutdown`. */
  hasSeenQuiet?: boolean;
  wanted: readonly string[];
  promise: Task;
  /** Each is told the outcome, and the type of the event that brought it. */
  cleanUps: ((outcome: Outcome, cause: string) => void)[];
}

export const rejection = (type: string, reason: unknown, rule: RuleName): Occurrence => ({
  event: { type, reason },
  rule,
  outcome: { reason },
});

export function outcomeAtTimeout({ options }: Wait): Outcome {
  const { onTimeout } = options as Ask;
  if (onTimeout === 'returns') return { value: 'fallback' };
  return { reason: onTimeout ? failure('onTimeout') : busError('Timeout') };
}

/** Starts a wait, unless its signal is aborted or `begin` throws, either of which rejects it. What `begin` returns is called next. */
export function newWait(
  world: World,
  handle: Handle,
  options: Wait['options'],
  begin: (wait: Wait) => (() => void) | void,
): Wait {
  const wait: Wait = {
    kind: 'wait',
    name: world.trace.name(options.op),
    handle,
    options,
    context: world.context,
    signal: options.signal,
    lives: [],
    wanted: [],
    attempts: [],
    promise: new Task(),
    cleanUps: [],
    abort: (reason) => world.waits.offer(wait, rejection('abort', reason, 'abort')),
  };
  try {
    if (options.signal === 'aborted') throw failure('aborted');
    const goOn = begin(wait);
    world.waits.start(wait);
    goOn?.();
  } catch (reason) {
    world.trace.settled(wait.name, { reason });
    wait.promise.release();
  }
  return wait;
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

  protected decide(wait: Wait, { outcome, event }: Occurrence): void {
    if (outcome) this.settle(wait, outcome, event.type);
  }

  protected settle(wait: Wait, outcome: Outcome, cause: string): void {
    const { world } = this;
    const soFar = wait.asker?.gathers ? answersTo(wait.attempts.at(-1)) : undefined;
    if (cause === 'timeout' && 'onTimeout' in wait.options)
      world.within(wait.context, () => world.trace.told(`${wait.name}: onTimeout gets ${show(soFar)}`));
    this.pending.delete(wait);
    world.trace.settled(wait.name, outcome);
    for (const cleanUp of wait.cleanUps) cleanUp(outcome, cause);
    world.remove(wait);
    wait.promise.release();
  }
}
