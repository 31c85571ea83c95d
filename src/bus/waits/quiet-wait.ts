import { describeCall, describeKeys } from '../api/describe.js';
import type { Activity } from '../delivery/activity.js';
import { Completion } from '../delivery/completion.js';
import type { Queue } from '../delivery/queue.js';
import type { Sender } from '../keys/sender.js';
import { soon, unlessWithin } from '../support/tasks.js';
import { Wait, type Call, type WaitHost } from './wait.js';

interface QuietHost extends WaitHost {
  readonly queue: Queue;
  readonly activity: Activity;
  readonly sender: Sender;
}

/** One call of `settled` or `shutdown`. */
export class QuietWait extends Wait<QuietHost> {
  #owesDone: boolean;

  constructor(call: Call<QuietHost>) {
    super(call);
    const { queue, activity } = this.host;
    const caller = queue.capture();
    const end = (): unknown => caller.runInAsyncScope(() => this.#end());
    const look = (): void => {
      const id = queue.nextId;
      // A caller that has just had its answer is given a few microtasks to broadcast again.
      unlessWithin(
        () => {
          if (!this.isWaiting || activity.running.size > 0) return true;
          const isStirred = queue.isBusy || queue.nextId !== id;
          if (isStirred) soon(look);
          return isStirred;
        },
        () => {
          activity.watchers.delete(look);
          end();
        },
      );
    };
    this.#owesDone = call.method === 'shutdown';
    activity.watchers.add(look);
    this.whenOver(() => {
      activity.watchers.delete(look);
      if (this.hasTimedOut) end();
    });
    this.start('wait');
    look();
  }

  override get callName(): string {
    return describeCall(this.call.method);
  }

  protected override get timeoutAdvice(): string {
    const { activity, queue } = this.host;
    const busy = [...activity.running, ...queue.pending()].map(({ keys }) => keys);
    const named = [...new Set(busy.flatMap((keys) => keys ?? []))];
    const places = [named.length > 0 && describeKeys(named), busy.includes(null) && describeKeys(null)];
    return `Callbacks have not finished on ${places.filter(Boolean).join(' and ') || 'the bus'}`;
  }

  #end(): void {
    const { sender, monitor } = this.host;
    const exit = (): void => this.child.send({ type: 'exit' });
    if (this.call.method === 'settled') exit();
    else if (this.#owesDone) {
      this.#owesDone = false;
      sender.finish(null, new Completion(monitor, exit));
    }
  }
}
