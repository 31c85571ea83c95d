import type { Delivery, Receiver } from '../delivery/delivery.js';
import type { BusEvent, EventType } from '../api/event.js';
import type { Audience } from '../delivery/audience.js';
import type { Closable } from '../keys/key-life.js';
import { SKIP, type SelectOptions, type Selector } from '../api/selector.js';
import { Wait, type Call, type WaitHost } from './wait.js';

interface EventWaitHost extends WaitHost {
  readonly receivers: Audience<Receiver & Closable>;
}

/** One call of `waitForNewData` or `waitForNewEvent`. */
export class EventWait extends Wait<EventWaitHost> implements Receiver {
  readonly #select: Selector | undefined;

  constructor(call: Call<EventWaitHost>, wanted: readonly EventType[]) {
    super(call);
    this.#select = this.createSelector(call.options as SelectOptions);
    this.host.keyTable.assertAdmits(this.keys);
    if (call.options.replay) this.queueReplay();
    this.join(this.host.receivers.add(this));
    this.start('wait', wanted);
  }

  receive(event: BusEvent, delivery: Delivery): boolean {
    const { child } = this;
    const { type } = event;
    let value: unknown = event;
    try {
      if (type === 'data' && this.call.method === 'waitForNewData') {
        value = this.#select ? this.#select(event) : event.data;
      }
    } catch (error) {
      this.noteFailure(error, delivery);
      // The check is user code, and may have ended this wait.
      if (this.isWaiting) child.send({ type: 'fail', reason: error });
      else this.host.monitor.report(error, delivery.event);
      return this.account(delivery, 'taken');
    }
    const isOffered = value !== SKIP && this.isWaiting;
    if (isOffered) child.send({ type, value });
    return this.account(delivery, isOffered && !this.isWaiting ? 'taken' : 'ignored');
  }

  override receiveDone(event: BusEvent, isClosed: boolean, delivery: Delivery): boolean {
    return this.receive(event, delivery) || super.receiveDone(event, isClosed, delivery);
  }
}
