import type { BusEvent, Keys } from './api/event.js';
import type { Asker as Waiter, Completion } from './delivery/completion.js';
import type { Delivery, Receiver } from './delivery/delivery.js';
import { Member } from './members/member.js';
import { Scope } from './members/scope.js';
import type { Parts } from './parts.js';

/** Whoever waits for the response to one broadcast: waits on this bus, or a peer of another link. */
export interface Asker {
  /** Set if it is to be told when nobody can answer. A `waitForResponse` only waits. */
  readonly completion: Completion | undefined;
  /** Set for a request. It has a `departure` once it has timed out, been aborted or been closed. */
  readonly caller: (Waiter & { readonly departure?: [reason: unknown] | undefined }) | undefined;
  readonly isWaiting: () => boolean;
  /** Calls back at least once after the waiting has stopped, and perhaps before. */
  readonly watch: (reaction: () => void) => void;
}

/** A completion that stands for a wait on another bus, which may be no request and so no `asker`. */
export interface RemoteCompletion extends Completion {
  readonly waiter?: Waiter;
}

/** A broadcast's turn in the queue. Only `addStream` with `backpressure` gives it a completion with `onFinish`. */
export type Turn = Pick<Delivery, 'event' | 'respond' | 'context' | 'completion'>;

/**
 * Hears a whole bus. A public listener would not do: it would count as able to answer every `request`,
 * hold up `broadcastAndWait`, be closed by `done()`, and never hear the responses of other listeners.
 */
export interface Participant {
  /** Inside the `broadcast()` or `done()` call. */
  onBroadcast(event: BusEvent): void;
  /** At the turn of data or an error. Tells whether it took it. */
  onTurn(turn: Turn, findAsker: () => Asker | undefined): boolean;
  /** After any event's turn. The event is the object that its responses will come with. */
  onDelivered(event: BusEvent): void;
  onResponse(event: BusEvent, value: unknown, isError: boolean): void;
  /** Somebody has begun to hear these keys: a listener, a stream, a wait, a retention or another participant. */
  onReceiver(keys: Keys): void;
}

function askerOf({ responses }: Parts, { event, completion }: Delivery): Asker | undefined {
  const caller = completion?.asker;
  const request = caller ?? (completion as RemoteCompletion | undefined)?.waiter;
  const waiters: Waiter[] = responses.tied.get(event.id)?.toArray() ?? [];
  if (request?.isWaiting && !waiters.includes(request)) waiters.push(request);
  if (waiters.length === 0) return undefined;
  return {
    // The completion of a `broadcastAndWait` is left alone: it covers local listeners only.
    completion: request?.isWaiting ? completion : undefined,
    caller,
    isWaiting: () => waiters.some(({ isWaiting }) => isWaiting),
    watch: (reaction) => waiters.forEach((waiter) => waiter.whenOver(reaction)),
  };
}

class ParticipantReceiver extends Member<Parts> implements Receiver {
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
    this.dispose = () => {
      unlist();
      unobserve();
      parts.monitor.tap?.({ type: 'leave', member: this });
    };
  }

  override hears(): boolean {
    return true;
  }

  receive(_event: BusEvent, delivery: Delivery): boolean {
    // No note tells of a `retain()`.
    if (this.host.retention.isInUse) this.#participant.onReceiver(null);
    return (
      this.#participant.onTurn(delivery, () => askerOf(this.host, delivery)) && delivery.account('taken')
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
