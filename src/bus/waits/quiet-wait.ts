import { describeCall, describeKeys } from '../api/describe.js';
import { soon, afterGraceUnless } from '../support/tasks.js';
import type { Call } from './call.js';
import { Wait } from './wait.js';

/** One call of `settled` or `shutdown`. */
export class QuietWait extends Wait {
  /** False while its `done()` is under way, and once it has seen the quiet that ends it. */
  #wantsQuiet = true;
  readonly #callerContext = this.host.queue.capture();
  #mustFinishKeys: boolean;

  constructor(call: Call) {
    super(call);
    const { watchers } = this.host.activity;
    this.#mustFinishKeys = call.method === 'shutdown';
    watchers.add(this);
    this.whenOver(() => {
      watchers.delete(this);
      if (this.departure?.type === 'timeout' && this.#mustFinishKeys) this.#finishKeys();
    });
    this.start();
    const { activity, monitor } = this.host;
    for (const [drain, busyOn] of this.#mustFinishKeys ? [...activity.drains] : [])
      activity.run(
        () => drain(call.options.timeout),
        busyOn,
        (error) => monitor.report(error),
      );
    this.checkForQuiet();
  }

  get isInLine(): boolean {
    return this.#wantsQuiet && !(this.#mustFinishKeys && this.host.activity.expected.size > 0);
  }

  override get callName(): string {
    return describeCall(this.call.method);
  }

  protected override get timeoutAdvice(): string {
    const { activity, queue } = this.host;
    const busy = [
      ...activity.running,
      ...queue.pending(),
      ...(this.#mustFinishKeys ? activity.expected : []),
    ].map(({ keys }) => keys);
    const named = [...new Set(busy.flatMap((keys) => keys ?? []))];
    const places = [named.length > 0 && describeKeys(named), busy.includes(null) && describeKeys(null)];
    const isOnlyHeld = activity.running.size === 0 && this.#mustFinishKeys && activity.expected.size > 0;
    const cause = isOnlyHeld ? 'Broadcasts were still held' : 'Callbacks have not finished';
    return `${cause} on ${places.filter(Boolean).join(' and ') || 'the bus'}`;
  }

  checkForQuiet(): void {
    const { queue, activity } = this.host;
    const id = queue.nextId;
    // The quiet must last a few microtasks, since a caller that has just had its answer may be about to broadcast again.
    afterGraceUnless(
      () => {
        if (!this.isWaiting || !this.isInLine || activity.running.size > 0) return true;
        const hasMoved = queue.isBusy || queue.nextId !== id;
        if (hasMoved) soon(() => this.checkForQuiet());
        return hasMoved;
      },
      () => {
        if (activity.firstInLine !== this) return this.checkForQuiet();
        this.#wantsQuiet = false;
        if (this.#mustFinishKeys) this.#finishKeys();
        else this.child.send({ type: 'exit' });
      },
    );
  }

  #finishKeys(): void {
    const { sender } = this.host;
    // A key's end can start callbacks, as when a debounce delivers what it held.
    const waitAgain = (): void => {
      this.#wantsQuiet = true;
      this.checkForQuiet();
    };
    this.#mustFinishKeys = false;
    this.#callerContext.runInAsyncScope(() => sender.finish(null, { onFinish: waitAgain }));
  }
}
