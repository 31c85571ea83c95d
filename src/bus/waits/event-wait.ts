import type { Receiver } from '../delivery/delivery.js';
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

  constructor(call: Call<EventWaitHost>, wanted: readonly EventType[], options: SelectOptions) {
    super(call);
    this.#select = this.createSelector(options);
    this.host.keyTable.assertAdmits(this.keys);
    this.join(this.host.receivers.add(this));
    this.start('wait', wanted);
  }

  receive(event: BusEvent): boolean {
    const { child } = this;
    let value: unknown = event;
    try {
      if (event.type === 'data' && this.call.method === 'waitForNewData') {
        value = this.#select ? this.#select(event) : event.data;
      }
    } catch (error) {
      this.noteFailure(error, event);
      // The check is user code, and may have ended this wait.
      if (this.hears(event)) child.send({ type: 'fail', reason: error });
      else this.host.monitor.report(error, event);
      return true;
    }
    if (value !== SKIP) child.send({ type: event.type, value });
    return !this.hears(event);
  }

  override receiveDone(event: BusEvent, isClosed: boolean): boolean {
    return this.receive(event) || super.receiveDone(event, isClosed);
  }
}
