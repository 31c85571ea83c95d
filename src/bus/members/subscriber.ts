import type { Delivery, Receiver } from '../delivery/delivery.js';
import { describeKeys } from '../api/describe.js';
import { QuickListenerLimitError } from '../api/errors.js';
import type { BusEvent } from '../api/event.js';
import type { BacklogOptions } from '../api/handle-options.js';
import type { MemberView } from '../api/notes.js';
import { reasonOf } from '../support/abort.js';
import { Member } from './member.js';

/** A member that hears many events: a listener or a stream. */
export abstract class Subscriber extends Member implements Receiver {
  override get kind(): MemberView['kind'] {
    return 'stream';
  }

  abstract receive(event: BusEvent, delivery: Delivery): boolean;

  protected subscribe({ signal, replay }: { signal?: AbortSignal; replay?: boolean } = {}): void {
    const { host } = this;
    if (signal?.aborted) return this.abort(reasonOf(signal));
    host.keyTable.assertAdmits(this.keys);
    // The replay is queued first, since joining can make a chart or `whileActive` broadcast something newer.
    if (replay) this.queueReplay();
    this.own(signal);
    this.#count(1);
    this.join(host.receivers.add(this));
  }

  protected override leave(): void {
    if (this.isJoined) this.#count(-1);
    super.leave();
  }

  /** Counts a change in its backlog. That counts for its keys only while it is on them. */
  protected countBacklog(change: number): void {
    const { counts } = this.host;
    counts.backlog += change;
    if (this.isJoined) counts.byKey?.add(this.keys, 'backlog', change);
  }

  #count(change: 1 | -1): void {
    const { counts } = this.host;
    counts.listeners += change;
    counts.byKey?.add(this.keys, 'listeners', change);
    counts.byKey?.add(this.keys, 'backlog', change * this.backlog);
  }

  /** Applies the option `overflow` before an event is held, and tells whether to hold it. */
  protected makeRoom(
    options: BacklogOptions,
    { event }: Delivery,
    dropOldest: () => void,
    fail: (error: Error) => void,
  ): boolean {
    const { host } = this;
    const { maxBacklog = host.settings.maxBacklog, overflow = 'error' } = options;
    if (this.backlog < maxBacklog) return true;
    if (overflow === 'error') {
      const cause = `A busy or paused listener or a stream on ${describeKeys(this.scope.address)} fell over ${maxBacklog} events behind.`;
      fail(
        new QuickListenerLimitError(`${cause} Catch up sooner, raise maxBacklog, or set overflow to drop.`),
      );
      return false;
    }
    host.counts.dropped++;
    this.countDrop(event);
    host.monitor.trace?.({ type: 'dropped', event, member: this });
    const keepsNewest = overflow === 'drop-oldest' && this.backlog > 0;
    if (keepsNewest) dropOldest();
    return keepsNewest;
  }
}
