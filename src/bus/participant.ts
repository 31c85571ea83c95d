import type { Completion } from '../bus/delivery/completion.js';
import type { Core } from '../bus/parts.js';
import type { Delivery, Receiver } from '../bus/delivery/dispatcher.js';
import type { BusEvent } from '../bus/api/event.js';
import type { Internals } from '../bus/port.js';
import { Member } from '../bus/members/member.js';
import type { IncomingRequest } from './incoming-request.js';

/** Whoever waits for the response to one broadcast: waits on this bus, or a peer of another link. */
export interface Asker {
  /** Set for a `request`, which fails when nobody can answer. `waitForResponse` only waits. */
  readonly completion: Completion | undefined;
  readonly isWaiting: () => boolean;
  /** Calls back at least once after the waiting has stopped, and perhaps before. */
  readonly watch: (reaction: () => void) => void;
}

/** A broadcast's turn in the queue. */
export interface Turn {
  readonly event: BusEvent;
  readonly respond: Delivery['respond'];
}

export interface TapListener {
  /** Inside the `broadcast()` or `done()` call. */
  onBroadcast(event: BusEvent): void;
  /** At the turn of data or an error. Tells whether the link took it. */
  onTurn(turn: Turn, findAsker: () => Asker | undefined): boolean;
  /** After any event's turn. The event is the object that its responses will come with. */
  onDelivered(event: BusEvent): void;
  onResponse(event: BusEvent, value: unknown, isError: boolean): void;
}

function askerOf(core: Core, id: number, completion: Completion | undefined): Asker | undefined {
  if (completion && 'isRemoteRequest' in completion) {
    const request = completion as IncomingRequest;
    if (request.isOver) return undefined;
    return { completion, isWaiting: () => !request.isOver, watch: (reaction) => request.whenOver(reaction) };
  }
  const waits = core.tiedWaits.get(id)?.toArray();
  if (!waits) return undefined;
  const request = waits.some(({ call }) => call.method === 'request');
  return {
    // The completion of a `broadcastAndWait` is left alone: it covers local listeners only.
    completion: request ? completion : undefined,
    isWaiting: () => core.tiedWaits.has(id),
    watch(reaction) {
      for (const { child } of waits) child.actor.subscribe({ complete: reaction, error: reaction });
    },
  };
}

/**
 * Hears the whole bus. A public listener would not do: it would count as able to answer every `request`,
 * hold up `broadcastAndWait`, be closed by `done()`, and never hear the responses of other listeners.
 */
class Tap extends Member implements Receiver {
  readonly dispose: () => void;
  readonly #listener: TapListener;

  constructor({ core, observe }: Internals, listener: TapListener) {
    super(core, null);
    this.#listener = listener;
    const unlist = core.receivers.add(this);
    const unobserve = observe((note) => {
      if (note.type === 'broadcast') listener.onBroadcast(note.event);
      else if (note.type === 'delivered') listener.onDelivered(note.event);
      else if (note.type === 'response') listener.onResponse(note.event, note.value, note.isError);
    });
    this.dispose = () => {
      unlist();
      unobserve();
    };
  }

  override hears(): boolean {
    return true;
  }

  receive(event: BusEvent, { respond, completion }: Delivery): boolean {
    return this.#listener.onTurn({ event, respond }, () => askerOf(this.core, event.id, completion));
  }

  receiveDone(): boolean {
    return false;
  }

  protected abort(): void {
    this.dispose();
  }
}

/** Returns the tap's removal. */
export function tapBus(internals: Internals, listener: TapListener): () => void {
  return new Tap(internals, listener).dispose;
}
