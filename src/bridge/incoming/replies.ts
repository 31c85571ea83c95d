import type { BusEvent } from '../../bus/api/event.js';
import { soon } from '../../bus/support/tasks.js';
import type { Receipt } from './arrival.js';
import { unsendable, withoutCause } from '../support/errors.js';
import { sendItem, type Outbox } from '../outgoing/outbox.js';
import type { Sender } from './sender-mark.js';
import type { Body } from '../wire/body.js';
import type { Message } from '../wire/frame.js';
import type { LinkContext } from '../context/link-context.js';

/** What goes back to the senders of the events that entered by one link. */
export class Replies {
  /** Whether they go at once, past the broadcasts that are held. */
  skipOutbox = false;

  constructor(private readonly parts: { link: LinkContext; outbox: Outbox }) {}

  respond(sender: Sender, event: BusEvent, value: unknown, isError: boolean): void {
    const { to, id, keys, request } = sender;
    const wasAwaited = request?.isWaiting === true;
    const refuse = (cause: unknown): void => {
      const error = unsendable(this.parts.link, 'A response', keys, cause);
      if (wasAwaited) this.tell(sender, { type: 'failed', values: [withoutCause(error)] });
      this.parts.link.port.report(error, { ...event });
    };
    this.#pack(value, (body) => ({ type: 'response', to, id, isError, body }), refuse);
  }

  tell({ to, id, keys }: Sender, receipt: Receipt): void {
    if (!('values' in receipt)) return this.#post({ ...receipt, to, id }, this.#report);
    const { type, values } = receipt;
    const refuse = (cause: unknown): void => {
      const what = type === 'failed' ? "A listener's failure" : 'A response';
      const error = unsendable(this.parts.link, what, keys, cause);
      this.#pack([withoutCause(error)], (body) => ({ type: 'failed', to, id, body }), this.#report);
      if (type === 'responses') this.#report(error);
    };
    this.#pack(values, (body) => ({ type, to, id, body }), refuse);
  }

  /** Ends a request with an error of the link's own. */
  fail(sender: Sender, error: unknown): void {
    this.tell(sender, { type: 'failed', values: [error] });
    sender.request?.end();
  }

  /** A caller of release 0.1.0 knows no groups, and would wait for the members that never got its request. */
  excuse({ to, id }: Sender, members: readonly { address: string }[]): void {
    for (const { address } of members) this.#post({ type: 'unheard', from: address, to, id }, this.#report);
  }

  #pack(value: unknown, toMessage: (body: Body) => Message, onRefused: (cause: unknown) => void): void {
    try {
      this.#post(toMessage(this.parts.link.pack(value).body), onRefused);
    } catch (cause) {
      soon(() => onRefused(cause));
    }
  }

  /** A reply waits a microtask, so that it follows what its listener broadcast before it. */
  #post(message: Message, onRefused: (cause: unknown) => void): void {
    const item = { send: () => this.parts.link.line.send(message), onRefused, isBroadcast: false };
    soon(() => (this.skipOutbox ? sendItem(item) : this.parts.outbox.add(item)));
  }

  readonly #report = (error: unknown): void => this.parts.link.port.report(error);
}
