import { explicitKind, refuseDone } from '../api/data.js';
import { heardOn, type BusEvent, type Keys } from '../api/event.js';
import type { Reporter } from '../api/notes.js';
import type { Schemas } from '../api/schemas.js';
import type { LinkedList } from '../support/linked-list.js';
import { Audience, type Placed } from './audience.js';

/** Whatever waits for a response. */
export interface Answerable extends Placed {
  answer(value: unknown, isError: boolean, event: BusEvent): void;
}

/** Takes each response to those who wait for it. */
export class Responses<Item extends Answerable = Answerable> {
  /** Those who wait for any response on their keys. */
  readonly untied = new Audience<Item>();
  /** Those who wait for the response to one broadcast, by its id. */
  readonly tied = new Map<number, LinkedList<Item>>();
  /** Gives a sentence on why nobody answers on these keys, if a bridge knows. */
  declare refusalOn?: (keys: Keys) => string | undefined;
  schemas: Schemas | undefined;
  readonly #monitor: Reporter;

  constructor(monitor: Reporter) {
    this.#monitor = monitor;
  }

  answer(event: BusEvent, response: unknown): void {
    refuseDone('respond', event.keys, response);
    if (this.schemas) response = this.schemas.checkResponse(event.keys, response);
    const kind = explicitKind(response);
    const value = kind ? kind.value : response;
    const isError = kind?.type === 'error';
    this.#monitor.tap?.({ type: 'response', event, value, isError });
    for (const wait of this.tied.get(event.id)?.toArray() ?? [])
      wait.answer(value, isError, heardOn(event.key, event));
    if (this.untied.everyone.size === 0) return;
    for (const [wait, key] of this.untied.of(event.keys)) wait.answer(value, isError, heardOn(key, event));
  }
}
