import type { BusEvent, Keys } from './api/event.js';
import type { Caller, Completion, Delivery, Receiver } from './delivery/delivery.js';
import type { Host } from './members/host.js';
import { Member } from './members/member.js';
import { Scope } from './members/scope.js';
import type { Parts } from './parts.js';

type Waiter = Pick<Caller, 'isWaiting' | 'whenOver'>;

/** All who wait for the response to one broadcast: a request, calls of `waitForResponse`, or a peer of another link. */
export interface Waiters {
  /** Set if one of them is to be told when nobody can answer. A link holds it, and records its peers' failures on it. */
  readonly delivery: Delivery | undefined;
  /** Set for a request. */
  readonly caller: Caller | undefined;
  readonly isWaiting: () => boolean;
  /** Calls back each time that one of them stops waiting. */
  readonly watch: (reaction: () => void) => void;
}

/** A completion that stands for a wait on another bus. A `waitForResponse` there is a `waiter` and no `caller`. */
export interface RemoteCompletion extends Completion {
  readonly waiter?: Waiter;
}

/** A broadcast at its turn in the queue. */
export type Turn = Pick<Delivery, 'event' | 'respond' | 'context' | 'completion'>;

/**
 * Hears a whole bus, as a link does. A public listener would not do: it would count as able to answer every `request`,
 * hold up `broadcastAndWait`, be closed by `done()`, and never hear the responses of other listeners.
 */
export interface Participant {
  /** Called inside the `broadcast()` or `done()` call. */
  onBroadcast(event: BusEvent): void;
  /** Called at the turn of data or an error. Tells whether it took it. */
  onTurn(delivery: Delivery, findWaiters: () => Waiters | undefined): boolean;
  /** Called after any event's turn. Responses to it will come with this same object. */
  onDelivered(event: BusEvent): void;
  onResponse(event: BusEvent, value: unknown, isError: boolean): void;
  /** Somebody has begun to hear these keys: a listener, a stream, a wait, a `retain()` or another participant. */
  onReceiver(keys: Keys): void;
}

function waitersOn({ responses }: Host, delivery: Delivery): Waiters | undefined {
  const { caller, waiter = caller }: Partial<RemoteCompletion> = delivery.completion ?? {};
  const waiters: Waiter[] = responses.tied.get(delivery.event.id)?.toArray() ?? [];
  if (waiter?.isWaiting) waiters.push(waiter);
  if (waiters.length === 0) return undefined;
  return {
    // A `broadcastAndWait` is no waiter: it covers only the listeners of its own bus.
    delivery: waiter?.isWaiting ? delivery : undefined,
    caller,
    isWaiting: () => waiters.some(({ isWaiting }) => isWaiting),
    watch: (reaction) => waiters.forEach((each) => each.whenOver(reaction)),
  };
}

class ParticipantReceiver extends Member implements Receiver {
  readonly dispose: () => void;
  readonly #participant: Participant;

  constructor(parts: Parts, participant: Participant) {
    super(parts, new Scope(null));
    this.#participant = participant;
    for (const receiver of parts.receivers.everyone.toArray()) participant.onReceiver(receiver.keys);
    if (parts.retention.isInUse) participant.onReceiver(null);
    const unlist = parts.receivers.add(this);
    parts.monitor.tap?.({ type: 'join', member: this });
    const unobserve = parts.monitor.observe((note) => {
      if (note.type === 'broadcast') participant.onBroadcast(note.event);
      else if (note.type === 'delivered') participant.onDelivered(note.event);
      else if (note.type === 'response') participant.onResponse(note.event, note.value, note.isError);
      else if (note.type === 'join' && 'receive' in note.member) participant.onReceiver(note.member.keys);
    }, false);
    const onRetain = (keys: Keys): void => participant.onReceiver(keys);
    parts.retention.watchers.add(onRetain);
    this.dispose = () => {
      parts.retention.watchers.delete(onRetain);
      unlist();
      unobserve();
      parts.monitor.tap?.({ type: 'leave', member: this });
    };
  }

  override hears(): boolean {
    return true;
  }

  receive(_event: BusEvent, delivery: Delivery): boolean {
    return (
      this.#participant.onTurn(delivery, () => waitersOn(this.host, delivery)) && delivery.record('taken')
    );
  }

  override receiveDone(): boolean {
    return false;
  }
}

/** Returns the participant's removal. */
export function participate(parts: Parts, participant: Participant): () => void {
  return new ParticipantReceiver(parts, participant).dispose;
}
