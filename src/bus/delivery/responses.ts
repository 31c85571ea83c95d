import { explicitKind, refuseDone } from '../api/data.js';
import { heardOn, type BusEvent, type Keys } from '../api/event.js';
import type { Reporter } from '../api/notes.js';
import type { LinkedList } from '../support/linked-list.js';
import { Audience, type Placed } from './audience.js';
import type { Caller, Completion } from './delivery.js';

/** A call of `waitForResponse`. */
export interface ResponseWaiter extends Placed, Pick<Caller, 'isWaiting' | 'whenOver'> {
  answer(value: unknown, isError: boolean, event: BusEvent): void;
}

/** Takes each response to those who wait for it. */
export class Responses {
  /** Those who wait for any response on their keys. */
  readonly untied = new Audience<ResponseWaiter>();
  /** Those who wait for the response to one broadcast, by its id. */
  readonly tied = new Map<number, LinkedList<ResponseWaiter>>();
  /** Set by a bridge. It may give a sentence on why nobody answers on these keys. */
  explainAbsence: ((keys: Keys) => string | undefined) | undefined;

  constructor(private readonly monitor: Reporter) {}

  answer(event: BusEvent, response: unknown, request: Completion | undefined): void {
    refuseDone('respond', event.keys, response);
    const kind = explicitKind(response);
    const value = kind ? kind.value : response;
    const isError = kind?.type === 'error';
    this.monitor.tap?.({ type: 'response', event, value, isError });
    const tied = this.tied.get(event.id)?.toArray();
    request?.onResponse?.(value, isError);
    tied?.forEach((wait) => wait.answer(value, isError, heardOn(event.key, event)));
    if (this.untied.everyone.size === 0) return;
    for (const [wait, key] of this.untied.of(event.keys)) wait.answer(value, isError, heardOn(key, event));
  }
}
