import type { BusEvent } from '../../bus/api/event.js';
import { soon } from '../../bus/support/tasks.js';
import type { Receipt } from './arrival.js';
import { unsendable, withoutCause } from '../faults.js';
import { run } from '../outgoing/outbox.js';
import type { Sender } from './sender-mark.js';
import type { Body } from '../wire/body.js';
import type { Message } from '../wire/frame.js';
import type { Wiring } from '../wiring.js';

/** What goes back to the senders of the events that entered by one link. */
export class Replies {
  /** Whether they go at once, past the broadcasts that are held. */
  skipOutbox = false;

  constructor(private readonly link: Wiring) {}

  respond(sender: Sender, event: BusEvent, value: unknown, isError: boolean): void {
    const { to, id, keys, request } = sender;
    const wasAwaited = request?.isWaiting === true;
    const refuse = (cause: unknown): void => {
      const error = unsendable('A response', keys, cause);
      if (wasAwaited) this.tell(sender, { type: 'failed', values: [withoutCause(error)] });
      this.link.port.report(error, { ...event });
    };
    this.#pack(value, (body) => ({ type: 'response', to, id, isError, body }), refuse);
  }

  tell({ to, id, keys }: Sender, receipt: Receipt): void {
    if (!('values' in receipt)) return this.#post({ ...receipt, to, id }, this.#report);
    const { type, values } = receipt;
    const refuse = (cause: unknown): void => {
      const error = unsendable(type === 'failed' ? "A listener's failure" : 'A response', keys, cause);
      this.#pack([withoutCause(error)], (body) => ({ type: 'failed', to, id, body }), this.#report);
      if (type === 'responses') this.#report(error);
    };
    this.#pack(values, (body) => ({ type, to, id, body }), refuse);
  }

  /** A caller of release 0.1.0 knows no groups, and would wait for the members that never got its request. */
  excuseGroup({ to, id }: Sender, ownGroup: string): void {
    for (const { address, group } of this.link.peers.members()) {
      if (group === ownGroup) this.#post({ type: 'unheard', from: address, to, id }, this.#report);
    }
  }

  #pack(value: unknown, toMessage: (body: Body) => Message, onRefused: (cause: unknown) => void): void {
    try {
      this.#post(toMessage(this.link.pack(value).body), onRefused);
    } catch (cause) {
      soon(() => onRefused(cause));
    }
  }

  /** A reply waits a microtask, so that it follows what its listener broadcast before it. */
  #post(message: Message, onRefused: (cause: unknown) => void): void {
    const errand = { send: () => this.link.send(message), onRefused, isUnwatched: false };
    soon(() => (this.skipOutbox ? run(errand) : this.link.outbox.add(errand)));
  }

  readonly #report = (error: unknown): void => this.link.port.report(error);
}
