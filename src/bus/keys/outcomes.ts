// How a gate learns the outcome of a broadcast that it let through. A key's chart and a policy differ in whom they watch.
import { explicitKind } from '../api/data.js';
import { Branch } from '../delivery/branch.js';
import type { Delivery } from '../delivery/delivery.js';
import type { Admission } from '../delivery/gate.js';
import { isThenable } from '../support/values.js';

/** What the gate wants to be told of one broadcast. Each method is called once, in this order. */
export interface Watch {
  /** Set if the chart counts running callbacks, so that no outcome may be told before they have finished. */
  readonly waitsForCallbacks: boolean;
  onHandedOut(reached: number): void;
  /** With any errors it is a failure, and the first is its cause. */
  onOutcome(reached: number, errors: readonly unknown[]): void;
}

/** For a key's own chart: it is a failure if any of the key's members fails, and otherwise a success. */
export function watchMembers(delivery: Delivery, watch: Watch): Admission {
  const caller = delivery.completion?.caller;
  const errors: unknown[] = [];
  let reached = 0;
  let stage: 'handing out' | 'running' | 'finished' | 'told' = 'handing out';
  const tellIfDecided = (): void => {
    if (stage === 'handing out' || stage === 'told') return;
    const timeout = reached > 0 && caller?.departure?.type === 'timeout' && caller.departure;
    if (stage === 'running' && (!timeout || watch.waitsForCallbacks)) return;
    if (timeout) errors.push(timeout.value);
    // An error response is a failure, and may come after the callbacks have finished.
    else if (reached > 0 && errors.length === 0 && caller?.isWaiting) return;
    stage = 'told';
    watch.onOutcome(reached, errors);
  };
  // This copy counts the key's own members, and not the broadcast's other receivers.
  const members = delivery.detach(undefined, undefined, {
    onFinish() {
      if (stage === 'running') stage = 'finished';
      tellIfDecided();
    },
  });
  caller?.whenOver(tellIfDecided);
  return {
    isOpen: true,
    intercept(parent, handOver) {
      const finish = (): void => {
        errors.push(...(branch.errors ?? []));
        members.release();
      };
      const branch = new Branch(parent, finish, (response) => {
        const kind = explicitKind(response);
        if (kind?.type === 'error' && stage !== 'told') errors.push(kind.value);
        tellIfDecided();
        parent.answer(response);
      });
      members.hold();
      const isTaken = branch.run(handOver);
      if (isTaken) reached++;
      return isTaken;
    },
    end() {
      watch.onHandedOut(reached);
      stage = 'running';
      members.release();
      tellIfDecided();
    },
  };
}

/** An outcome that says nothing of the listeners: nobody was reached, or the caller went away. */
const INCONCLUSIVE: readonly unknown[] = [];

/**
 * For a policy, which watches all that comes after it: later policies, every receiver, and links. A request's outcome is
 * its response, its failure or its timeout. Any other broadcast fails if one of its callbacks does.
 */
export function watchAllAfter(delivery: Delivery, watch: Watch): Admission {
  const { root, completion } = delivery;
  const caller = completion?.caller;
  const wantsResponse = !!caller && !completion.gathering;
  let outcome: readonly unknown[] | undefined;
  let errorResponse: unknown[] | undefined;
  let isResponsePending = false;
  let isFinished = false;
  let haveCallbacksEnded = false;
  let stage: 'handing out' | 'handed out' | 'told' = 'handing out';

  const decide = (errors?: readonly unknown[]): void => {
    outcome ??= errors;
    if (stage !== 'handed out' || !outcome || (watch.waitsForCallbacks && !haveCallbacksEnded)) return;
    stage = 'told';
    // A response can come before the receivers have been counted.
    watch.onOutcome(outcome === INCONCLUSIVE ? 0 : Math.max(1, root.reached), outcome);
  };
  const onCallerGone = (): void => {
    const departure = caller?.departure;
    if (departure?.type === 'timeout' && root.reached > 0) decide([departure.value]);
    else if (isResponsePending && !departure) caller?.whenOver(onCallerGone);
    else decide(INCONCLUSIVE);
  };
  const onResponse = (response: unknown): void => {
    const kind = explicitKind(response);
    const errors = kind?.type === 'error' ? [kind.value] : undefined;
    if (!wantsResponse) errorResponse ??= errors;
    // `respond` is about to throw at a done event, which is no response.
    else if (isResponsePending || kind?.type === 'done') return;
    else if (!isThenable(response)) decide(errors ?? []);
    else {
      isResponsePending = true;
      Promise.resolve(response).then(
        () => decide([]),
        (error: unknown) => decide([error]),
      );
    }
  };
  const onCallbacksEnd = (): void => {
    haveCallbacksEnded = true;
    decide();
  };
  const onFinish = ({ errors, calls, unheardReason }: Delivery): void => {
    isFinished = true;
    // `requestAll` lets a listener go at its response, though the callback may run on.
    if (completion?.gathering) completion.gathering.whenAllFinished(onCallbacksEnd);
    else onCallbacksEnd();
    if (!wantsResponse)
      decide(errorResponse ?? errors ?? (unheardReason || !root.reached ? INCONCLUSIVE : []));
    // A listener that did not fail may still respond.
    else decide(isResponsePending || calls > (errors?.length ?? 0) ? undefined : (errors ?? INCONCLUSIVE));
  };

  if (caller?.isWaiting) caller.whenOver(onCallerGone);
  else if (caller) outcome = INCONCLUSIVE;
  return {
    isOpen: true,
    intercept(parent, handOver) {
      const branch: Branch = new Branch(
        parent,
        () => onFinish(branch),
        (response) => {
          onResponse(response);
          parent.answer(response);
        },
      );
      return branch.run(handOver);
    },
    end() {
      // What is unfinished and has reached nobody is held further on.
      watch.onHandedOut(root.reached || (isFinished ? 0 : 1));
      stage = 'handed out';
      decide();
    },
  };
}
