import type { Delivery, Receiver } from '../delivery/delivery.js';
import type { BusEvent, EventType } from '../api/event.js';
import { SKIP, type SelectOptions, type Selector } from '../api/selector.js';
import type { Call } from './call.js';
import { Wait } from './wait.js';

/** One call of `waitForNewData` or `waitForNewEvent`. */
export class EventWait extends Wait implements Receiver {
  readonly #select: Selector | undefined;

  constructor(call: Call, wanted: readonly EventType[]) {
    super(call);
    this.#select = this.createSelector(call.options as SelectOptions);
    this.host.keyTable.assertAdmits(this.keys);
    if (call.options.replay) this.queueReplay();
    this.joinAndStart('wait', this.host.receivers.add(this), wanted);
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
      return this.record(delivery, 'taken');
    }
    const isOffered = value !== SKIP && this.isWaiting;
    if (isOffered) child.send({ type, value });
    return this.record(delivery, isOffered && !this.isWaiting ? 'taken' : 'ignored');
  }

  override receiveDone(event: BusEvent, isClosed: boolean, delivery: Delivery): boolean {
    return this.receive(event, delivery) || super.receiveDone(event, isClosed, delivery);
  }
}
