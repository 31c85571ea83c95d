import type { Delivery, Receiver } from '../delivery/dispatcher.js';
import { describeKeys } from '../api/describe.js';
import { QuickListenerLimitError } from '../api/errors.js';
import type { BusEvent } from '../api/event.js';
import type { BacklogOptions } from '../api/handle-options.js';
import { Member } from './member.js';
import type { Scope } from './scope.js';

/** A member that hears many events: a listener or a stream. */
export abstract class Subscriber extends Member implements Receiver {
  abstract receive(event: BusEvent, delivery: Delivery): boolean;

  protected subscribe(scope: Scope, signal: AbortSignal | undefined): void {
    const { core } = this;
    if (signal?.aborted) return this.abort(signal.reason);
    core.keyring.assertAdmits(this.keys);
    this.own(scope, signal);
    core.counts.listeners++;
    this.join(core.receivers.add(this));
  }

  protected override leave(): void {
    if (this.isJoined) this.core.counts.listeners--;
    super.leave();
  }

  /** Applies the overflow policy before an event is held, and tells whether to hold it. */
  protected makeRoom(
    options: BacklogOptions,
    event: BusEvent,
    dropOldest: () => void,
    fail: (error: Error) => void,
  ): boolean {
    const { core } = this;
    const { maxBacklog = core.settings.maxBacklog, overflow = 'error' } = options;
    if (this.backlog < maxBacklog) return true;
    if (overflow === 'error') {
      const cause = `A paused listener or a stream on ${describeKeys(this.keys)} fell over ${maxBacklog} events behind.`;
      fail(
        new QuickListenerLimitError(`${cause} Catch up sooner, raise maxBacklog, or set overflow to drop.`),
      );
      return false;
    }
    core.counts.dropped++;
    core.tap?.({ type: 'dropped', event });
    const keepsNewest = overflow === 'drop-oldest' && this.backlog > 0;
    if (keepsNewest) dropOldest();
    return keepsNewest;
  }
}
