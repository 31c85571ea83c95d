import type { BusEvent } from '../api/event.js';
import type { ResponseWaiter } from '../delivery/responses.js';
import { addTo } from '../support/linked-list.js';
import type { Call } from './call.js';
import { Wait } from './wait.js';

/** One call of `waitForResponse`. With `broadcastId`, only a response to that broadcast counts. */
export class ResponseWait extends Wait implements ResponseWaiter {
  constructor(call: Call, broadcastId: number | undefined) {
    super(call);
    const { responses, keyTable } = this.host;
    keyTable.assertAdmits(this.keys);
    this.tiedTo = broadcastId;
    this.joinAndStart(
      'response',
      broadcastId ? addTo(responses.tied, broadcastId, this) : responses.untied.add(this),
    );
  }

  answer(data: unknown, isError: boolean, event: BusEvent): void {
    this.tell({
      type: 'respond',
      value: { data, event },
      isError,
      reason: isError ? data : undefined,
    });
  }
}
