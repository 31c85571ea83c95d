import { describeKeys } from '../api/describe.js';
import type { Verdict } from '../api/notes.js';
import type { Delivery } from '../delivery/delivery.js';
import type { Admission, Gate } from '../delivery/gate.js';

/** Notes what a key's chart did with a broadcast. */
export function noteVerdict(
  delivery: Delivery,
  key: string,
  state: string | undefined,
  verdict: Verdict,
): void {
  const { overseers, event, root } = delivery;
  overseers.monitor.trace?.({ type: 'verdict', event, key, state, verdict });
  if (verdict === 'delivered' || verdict === 'held') return;
  delivery.record(verdict);
  root.refusal = {
    text: `It was ${verdict} while ${describeKeys([key])} was in its state "${state}"`,
    verdict,
  };
}

/** The gate of a key whose chart does not see traffic, and did not deliver when the broadcast was made. */
export class SilentGate implements Gate {
  /** Set if an action made the broadcast, and its step then ended in a state that delivers. */
  isOpen = false;

  constructor(
    readonly key: string,
    readonly state: string | undefined,
  ) {}

  admit(delivery: Delivery): Admission {
    if (!this.isOpen) noteVerdict(delivery, this.key, this.state, 'refused');
    return this;
  }
}
