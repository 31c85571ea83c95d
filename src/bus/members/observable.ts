import { attempt } from '../support/tasks.js';
import type { BusEvent } from '../api/event.js';
import type { Delivery } from '../delivery/delivery.js';
import type { Host } from './host.js';
import type { Scope } from './scope.js';
import { Subscriber } from './subscriber.js';

export interface Observer {
  next?: (value: unknown) => unknown;
  error?: (error: unknown) => unknown;
  complete?(): unknown;
}

/** A subscription through the observable protocol. It is a stream: no pause holds it, and it cannot respond. */
export class Observation extends Subscriber {
  readonly #observer: Observer;

  constructor(host: Host, scope: Scope, observer: Observer) {
    super(host, scope);
    this.#observer = observer;
    this.subscribe();
  }

  receive(event: BusEvent, delivery: Delivery): boolean {
    const observer = this.#observer;
    const isData = event.type === 'data';
    if (!isData) this.release();
    this.#tell(() => (isData ? observer.next?.(event.data) : observer.error?.(event.error)), event);
    return this.record(delivery, isData || observer.error ? 'taken' : 'ignored');
  }

  dispose(): void {
    this.release();
    this.#tell(() => this.#observer.complete?.());
  }

  override abort(): void {
    this.release();
  }

  #tell(call: () => unknown, event?: BusEvent): void {
    attempt(call, (error) => this.host.monitor.report(error, event));
  }
}
