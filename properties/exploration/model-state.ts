import type { Life } from '../model/keys.js';
import type { Listener } from '../model/listeners.js';
import type { Model } from '../model/model.js';
import type { Retainer } from '../model/retention.js';
import type { Wait } from '../model/waits.js';
import type { Broadcast, Member, Receipt } from '../model/world.js';
import type { Call } from '../programs/calls.js';
import type { Move } from './explore.js';

/** The move that lets microtasks run. Any other is one call, made in the same tick as the one before. */
export const MICROTASKS: Move = [];

const LONGEST_AGE = 20;

/** These come from outside the program, so only when its microtasks have run. */
export const isFromOutside = ({ op }: Call): boolean => op === 'finish' || op === 'advance';

/** Whether a `requestAll` still waits for this listener's first response. */
const isOwed = ({ isAwaited, broadcast }: Receipt): boolean => isAwaited && broadcast.asker?.gathers === true;

/** The model, stepped one move at a time. */
export class ModelRun {
  isAtRest = true;
  /** The broadcast that a wait follows, which the model keeps where it cannot be read. */
  readonly #ties = new Map<Member, Broadcast | undefined>();

  constructor(
    readonly model: Model,
    setUp: readonly Call[],
    /** Whether a later `respond` call can answer the newest broadcast that a listener got. */
    readonly canRespondLate: boolean,
  ) {
    for (const call of setUp) this.model.perform(call);
  }

  play([call]: Move): void {
    const { model } = this;
    if (call) model.perform(call);
    for (const wait of model.waits.pending) {
      const { latest } = wait.handle;
      const { op } = wait.options;
      const isTied = op === 'broadcastAndWait' || (op === 'waitForResponse' && !latest?.isDelivered);
      if (!this.#ties.has(wait)) this.#ties.set(wait, isTied ? latest : undefined);
    }
    this.isAtRest = !call || isFromOutside(call);
    if (this.isAtRest) model.settle();
  }

  /** The receipts of the callbacks that are still running. */
  get running(): Receipt[] {
    return this.model.respondable.filter(({ work }) => !work.isFinished);
  }

  /** How long a broadcast has been held, if it is, up to the longest that a scope's chart can tell. */
  #ageOf(broadcast: Broadcast): number | false {
    const { policies, clock } = this.model;
    const isHeld = policies.running().some(({ held }) => held.includes(broadcast));
    return isHeld && Math.min(clock.now() - (broadcast.heldAt as number), LONGEST_AGE);
  }

  /** All that bears on what the model does next. Serial numbers, payloads and finished work do not. */
  name(): string {
    const { model } = this;
    const { lives } = model.keys;
    const members = [...model.owned];
    const broadcasts: Broadcast[] = [];
    const indexOf = (broadcast: Broadcast | undefined): number | undefined => {
      if (broadcast && !broadcasts.includes(broadcast)) broadcasts.push(broadcast);
      return broadcast && broadcasts.indexOf(broadcast);
    };
    const livesOf = (some: Iterable<Life>): number[] => [...some].map((life) => lives.indexOf(life));
    const receiptOf = (receipt: Receipt | undefined): unknown =>
      receipt && [
        members.indexOf(receipt.member),
        indexOf(receipt.broadcast),
        receipt.member.isPassive,
        isOwed(receipt),
      ];
    const queuedUpTo = (id: number): number => model.queue.filter(({ event }) => event.id <= id).length;
    const retained = [...new Set([...model.retained.values()].flat())].sort(
      (first, second) => first.event.id - second.event.id,
    );
    const stream = model.streams.at(-1);
    const handles = [...model.handles.values()].sort((first, second) => (first.name < second.name ? -1 : 1));
    const latest = this.canRespondLate ? model.respondable.at(-1) : undefined;
    const state = [
      this.isAtRest,
      model.isShutDown,
      model.keys.names(),
      lives.map(({ key, isClosing }) => [key, isClosing]),
      model.limits.maxIdleKeys < 1_000 && livesOf(model.keys['idle']),
      members.map((member) => {
        if (member.kind === 'retainer') {
          const { handle, key, count, first, latest: last } = member as Retainer;
          return [handle.name, key, count, queuedUpTo(first), queuedUpTo(last)];
        }
        const waiting = (member as Partial<Listener>).waiting?.map(({ receipt }) => receiptOf(receipt));
        const { options, backlog, attempts, hasSeenQuiet } = member as Wait & { backlog?: unknown[] };
        const own = [member.signal, backlog?.length, waiting, attempts?.map(indexOf), hasSeenQuiet];
        const isPresent = model.present.has(member);
        return [options, isPresent && livesOf(member.lives), indexOf(this.#ties.get(member)), own];
      }),
      model.queue.map(indexOf),
      handles.flatMap(({ name, pauses, held, latest: last }) => {
        const tie = last?.isDelivered === false ? indexOf(last) : undefined;
        const backlog = held.map(({ listener, receipt }) => receiptOf(receipt) ?? members.indexOf(listener));
        return pauses + held.length > 0 || tie !== undefined ? [[name, pauses, backlog, tie]] : [];
      }),
      [...model.catchUps.keys()].map((holder) => ('name' in holder ? holder.name : '')),
      this.running.map(receiptOf),
      model.pendingCallbacks.length,
      latest && [indexOf(latest.broadcast), isOwed(latest) && this.running.indexOf(latest)],
      retained.map(({ event, served }) => [event.keys, members.map((member) => served.has(member))]),
      [...model.retained].map(([key, some]) => [key, some.map((each) => retained.indexOf(each))]),
      model.replays.flatMap(({ member, after }) =>
        model.present.has(member) ? [[members.indexOf(member), queuedUpTo(after)]] : [],
      ),
      model.wasFlushed,
      model.policies
        .running()
        .map((policy) => [
          policy.chart.value,
          policy.held.map(indexOf),
          policy.running.map(({ broadcast, isLate }) => [indexOf(broadcast), isLate]),
          policy.chart.countingGuards.map(({ span }) => policy.countDeliveredIn(span)),
        ]),
      [stream?.reads.length ?? 0, stream?.failure !== undefined],
      [...model.clock.timers].map(({ due }) => due - model.clock.now()),
    ];
    const described = broadcasts.map((broadcast) => {
      const { event, audience, closes, isDelivered, isTaken, asker, kept, failures, receipts } = broadcast;
      const hearers = isDelivered ? [] : audience.map(([member]) => members.indexOf(member));
      // Of a broadcast that has had its turn, only a promise that still waits can learn how it went.
      const progress = kept && [kept.length, failures.length, receipts.map(({ fate }) => fate)];
      return [
        [event.type, event.keys, isDelivered, isTaken, isTaken || broadcast.unheardFor],
        [hearers.filter((index) => index >= 0), isDelivered || livesOf(closes)],
        [asker?.isWaiting, asker?.hasGone, asker?.hasGivenUp, progress],
        broadcast.policies.length > 0 && [broadcast.result, this.#ageOf(broadcast)],
      ];
    });
    return JSON.stringify([state, described]);
  }
}
