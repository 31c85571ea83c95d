import { describe, describeKeys } from '../api/describe.js';
import type { Verdict } from '../api/notes.js';
import type { Delivery } from '../delivery/delivery.js';
import type { Admission, Gate } from '../delivery/gate.js';

/** A key's own chart, or else the policy with this name at this place in the key's list. */
export interface Judge {
  readonly key: string;
  readonly policy?: string;
  readonly place?: number;
}

/** Tells the observers what a chart did with a broadcast, and records why if it will not be delivered. */
export function noteVerdict(
  delivery: Delivery,
  judge: Judge,
  state: string | undefined,
  verdict: Verdict,
): void {
  const { overseers, event, root } = delivery;
  const { key, policy, place } = judge;
  const { monitor } = overseers;
  monitor.trace?.({ type: 'verdict', event, key, state, verdict, ...(policy && { policy, place }) });
  if (verdict === 'delivered' || verdict === 'held') return;
  delivery.record(verdict);
  if (policy === undefined) {
    root.refusal = {
      text: `It was ${verdict} while ${describeKeys([key])} was in its state "${state}"`,
      verdict,
    };
    return;
  }
  const deed = { dropped: 'dropped for lack of room', closed: 'dropped' }[verdict as string] ?? verdict;
  root.refusal = {
    text: `It was ${deed} by the policy ${describe(policy)} in its state "${state}"`,
    verdict,
    policy,
    state,
  };
  // It will never get to the receivers, so its turn ends here.
  monitor.tap?.({ type: 'delivered', event, reached: 0 });
}

/** The gate of a key whose chart does not watch its broadcasts, and did not deliver when this one was made. */
export class SilentGate implements Gate {
  /** Set if an action made the broadcast, and its step then ended in a state that delivers. */
  isOpen = false;

  constructor(
    readonly key: string,
    readonly state: string | undefined,
  ) {}

  admit(delivery: Delivery): Admission {
    if (!this.isOpen) noteVerdict(delivery, this, this.state, 'refused');
    return this;
  }
}
