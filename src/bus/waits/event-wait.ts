import type { Receiver } from '../delivery/dispatcher.js';
import type { BusEvent, EventType } from '../api/event.js';
import type { Scope } from '../members/scope.js';
import { SKIP, type SelectOptions, type Selector } from '../api/selector.js';
import { Wait, type Call } from './wait.js';

/** One call of `waitForNewData` or `waitForNewEvent`. */
export class EventWait extends Wait implements Receiver {
  readonly #select: Selector | undefined;

  constructor(call: Call, scope: Scope, wanted: readonly EventType[], options: SelectOptions) {
    super(call);
    this.#select = this.createSelector(options);
    this.core.keyring.assertAdmits(this.keys);
    this.join(this.core.receivers.add(this));
    this.start('wait', scope, wanted);
  }

  receive(event: BusEvent): boolean {
    const { child } = this;
    let value: unknown = event;
    try {
      if (event.type === 'data' && this.call.method === 'waitForNewData') {
        value = this.#select ? this.#select(event) : event.data;
      }
    } catch (error) {
      this.core.tap?.({ type: 'failure', error, event });
      // The check is user code, and may have ended this wait.
      if (this.hears(event)) child.send({ type: 'fail', reason: error });
      else this.core.report(error, event);
      return true;
    }
    if (value !== SKIP) child.send({ type: event.type, value });
    return !this.hears(event);
  }

  override receiveDone(event: BusEvent, isClosed: boolean): boolean {
    return this.receive(event) || super.receiveDone(event, isClosed);
  }
}
