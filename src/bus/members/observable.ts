import { attempt } from '../support/tasks.js';
import type { BusEvent, Keys } from '../api/event.js';
import type { Scope } from './scope.js';
import { Subscriber } from './subscriber.js';

export interface Observer {
  next?(value: unknown): unknown;
  error?(error: unknown): unknown;
  complete?(): unknown;
}

/** A subscription through the observable protocol. It is a stream: no pause holds it, and it cannot respond. */
export class Observation extends Subscriber {
  readonly #observer: Observer;

  constructor(scope: Scope, keys: Keys, observer: Observer) {
    super(scope.core, keys);
    this.#observer = observer;
    this.subscribe(scope, undefined);
  }

  receive(event: BusEvent): boolean {
    if (event.type === 'data') return this.#tell(() => this.#observer.next?.(event.data), event);
    this.release();
    return this.#tell(() => this.#observer.error?.(event.error), event);
  }

  receiveDone(_event: BusEvent, isClosed: boolean): boolean {
    if (isClosed) this.dispose();
    return isClosed;
  }

  dispose(): void {
    this.release();
    this.#tell(() => this.#observer.complete?.());
  }

  abort(): void {
    this.release();
  }

  #tell(call: () => unknown, event?: BusEvent): true {
    attempt(call, (error) => this.core.report(error, event));
    return true;
  }
}
