import type { BusEvent } from '../api/event.js';
import type { Responses } from '../delivery/responses.js';
import { addTo } from '../support/linked-list.js';
import { Wait, type WaitHost } from './wait.js';

export interface ResponseHost extends WaitHost {
  readonly responses: Responses<ResponseWait>;
}

/** One call of `waitForResponse`. */
export class ResponseWait<Host extends ResponseHost = ResponseHost> extends Wait<Host> {
  #untie: (() => void) | undefined;

  /** Until it is tied to a broadcast, it takes any response on its keys if `takesAny` is set. */
  begin(takesAny: boolean): void {
    this.join(takesAny ? this.host.responses.untied.add(this) : () => this.#untie?.());
    this.start('response');
  }

  /** Makes a response to this broadcast count. */
  tie(id: number): void {
    const earlier = this.#untie;
    const latest = addTo(this.host.responses.tied, id, this);
    const untie = (): void => {
      earlier?.();
      latest();
    };
    this.tiedTo = id;
    this.#untie = untie;
  }

  answer(data: unknown, isError: boolean, event: BusEvent): void {
    this.respond({ data, event }, isError, data);
  }

  respond(value: unknown, isError: boolean, data?: unknown): void {
    this.child?.send({ type: 'respond', value, isError, reason: isError ? data : undefined });
  }
}
