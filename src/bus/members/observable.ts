import { attempt } from '../support/tasks.js';
import type { BusEvent } from '../api/event.js';
import type { Scope } from './scope.js';
import { Subscriber, type SubscriberHost } from './subscriber.js';

export interface Observer {
  next?(value: unknown): unknown;
  error?(error: unknown): unknown;
  complete?(): unknown;
}

/** A subscription through the observable protocol. It is a stream: no pause holds it, and it cannot respond. */
export class Observation extends Subscriber {
  readonly #observer: Observer;

  constructor(host: SubscriberHost, scope: Scope, observer: Observer) {
    super(host, scope);
    this.#observer = observer;
    this.subscribe();
  }

  receive(event: BusEvent): boolean {
    if (event.type === 'data') return this.#tell(() => this.#observer.next?.(event.data), event);
    this.release();
    return this.#tell(() => this.#observer.error?.(event.error), event);
  }

  dispose(): void {
    this.release();
    this.#tell(() => this.#observer.complete?.());
  }

  override abort(): void {
    this.release();
  }

  #tell(call: () => unknown, event?: BusEvent): true {
    attempt(call, (error) => this.host.monitor.report(error, event));
    return true;
  }
}
