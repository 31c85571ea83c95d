import type { AnyMachineSnapshot } from 'xstate';
import { linkMachine, type LinkWork } from '../../machines/link.js';
import type { Keys } from '../bus/api/event.js';
import type { Child, Subject } from '../bus/port.js';
import type { LinkContext } from './context/link-context.js';
import { Drain } from './drain.js';
import { WaitingSenders } from './outgoing/waiting-senders.js';
import { participantOf } from './participant.js';
import type { Protocol } from './protocols/protocol.js';
import { afterReplies } from './support/timers.js';
import { linkClosed, reportUnsent, type Ending } from './support/errors.js';

/** How long a `drain()` that has timed out still waits for its `bye` to leave. */
const TIME_FOR_BYE = 250;

class Deferred<Value = void> {
  declare resolve: (value: Value) => void;
  declare reject: (error: Error) => void;
  readonly promise = new Promise<Value>((...ends) => ([this.resolve, this.reject] = ends));
}

/** The life of one `bridge()` call. Its chart decides what it may do, and this carries that out. */
export class Link implements Subject {
  /** Names the link in an inspector. */
  readonly label: string;
  readonly ready = new Deferred();
  /** Resolves when its chart has ended. `closed` also waits for the transport. */
  readonly ended = new Deferred();
  readonly closed = new Deferred<Error | undefined>();
  readonly senders: WaitingSenders;
  readonly #drain: Drain;
  /** What to undo when the link ends. Each is told the cause, if the user did not close it. */
  readonly #cleanUps: ((cause: Error | undefined) => void)[] = [];
  #chart!: Child;
  #ending: Ending | undefined;
  /** Set while the link has ended and waits for the transport to confirm its last messages. */
  #giveUpOnTransport: (() => void) | undefined;
  #wasReady = false;
  #isOver = false;

  constructor(
    readonly context: LinkContext,
    private readonly protocol: Protocol,
  ) {
    this.label = context.title;
    this.senders = new WaitingSenders(context, () => this.#isOver || protocol.hasRoom());
    this.#drain = new Drain(context, protocol, () => this.#wasReady && protocol.hasUnsentEvents());
    // Awaiting `ready` is optional, so its rejection must not count as unhandled.
    this.ready.promise.catch(() => {});
  }

  get state(): string | undefined {
    return this.#isOver ? 'closed' : this.#chart.state;
  }

  start(): void {
    const { port, bridgedBus, title, group } = this.context;
    const hasPeerOn = (keys: Keys): boolean => this.protocol.parts.peers.on(keys, group).length > 0;
    bridgedBus.titles.add(title);
    this.#cleanUps.push(
      () => bridgedBus.titles.delete(title),
      port.participate(participantOf(this.protocol, this.senders)),
      bridgedBus.explainer.add({ ...this.context, hasPeerOn }),
    );
    this.#chart = port.spawn('link', linkMachine, { work: this.#work() }, this);
    this.#chart.begin();
  }

  tell(type: string): void {
    this.#chart.send({ type });
  }

  async close(): Promise<void> {
    this.tell('close');
    await this.closed.promise;
  }

  /** The user's `drain()`. */
  async drainWithin(timeout: number): Promise<void> {
    const { after } = this.context;
    let cancel = after(this.#isOver ? Infinity : timeout, () => {
      this.#drain.timeOut(timeout);
      cancel = after(TIME_FOR_BYE, () => this.#giveUpOnTransport?.());
    });
    this.#drain.begin();
    await this.closed.promise;
    cancel();
    if (this.#drain.error) throw this.#drain.error;
  }

  onProgress(): void {
    this.senders.offer();
    this.#drain.review();
  }

  onConnect(): void {
    this.protocol.onConnect?.();
    this.tell('connect');
    this.tell('count');
  }

  onDisconnect(): void {
    this.tell('disconnect');
    this.protocol.forgetPeers();
    this.onProgress();
  }

  onEnd(ending: Ending): void {
    if (this.context.carries) this.#ending ??= ending;
    this.tell('end');
  }

  /** The far side may still call `bridge`, so it has `peerTimeout` to greet. */
  onTrouble(ending: Ending): void {
    const { after, finiteTimeout } = this.context;
    if (this.state === 'greeting')
      this.#cleanUps.push(after(finiteTimeout, () => this.state === 'greeting' && this.onEnd(ending)));
  }

  onStep(snapshot: AnyMachineSnapshot): void {
    if (snapshot.status !== 'active') return this.#shutDown();
    const sends = snapshot.hasTag('sends');
    this.context.carries = snapshot.hasTag('carries');
    this.protocol.setDeserted?.(snapshot.hasTag('replies'));
    this.protocol.parts.outbox.setOpen(sends);
    if (sends) this.ready.resolve();
    this.#wasReady ||= sends;
    this.onProgress();
  }

  onCrash(cause: unknown): void {
    this.#ending ??= { reason: 'its chart failed', cause };
    this.#shutDown();
  }

  /** The chart's actions and guards. */
  #work(): LinkWork {
    const { protocol } = this;
    return {
      greet: () => protocol.greet(),
      armDeadline: () => protocol.parts.outage?.startWaiting(),
      cancelDeadline: () => protocol.parts.outage?.holdBackTimer.stop(),
      losePeers: () => protocol.interrupt(),
      drain: () => afterReplies(() => this.tell('drained')),
      stopTaking: () => this.#drain.stopTaking(),
      hasAllPeers: () => protocol.hasAllPeers(),
      isBusy: () => protocol.isBusy(),
    };
  }

  #shutDown(): void {
    const { context, protocol } = this;
    const ending = this.#ending;
    const failure = ending && linkClosed(context.label, { ...ending, reason: `because ${ending.reason}` });
    this.#isOver = true;
    context.carries = false;
    protocol.setDeserted?.(false);
    for (const cleanUp of this.#cleanUps) cleanUp(failure);
    const held = protocol.parts.outbox.close();
    protocol.close(ending ?? { reason: 'the bridge closed' });
    this.#releaseTransport(failure);
    this.ended.resolve();
    const reason = 'before it was ready. Check that the other side calls bridge()';
    this.ready.reject(failure ?? this.#drain.error ?? linkClosed(context.label, { reason }));
    const advice = this.#wasReady ? 'The far side was away' : 'Await ready before close()';
    reportUnsent(context, held, `held broadcasts unsent. ${advice}`);
  }

  /** Resolves `closed` when the last messages have left, or after `peerTimeout`. */
  #releaseTransport(failure: Error | undefined): void {
    const { line, after, peerTimeout, port, label } = this.context;
    const leaving = line.close();
    const finish = (): void => {
      this.#giveUpOnTransport = undefined;
      cancel?.();
      this.protocol.onClosed?.();
      this.closed.resolve(failure ?? this.#drain.error);
    };
    this.#giveUpOnTransport = () => {
      const reason = 'with no word from its transport, so its last messages may not have left';
      port.report(linkClosed(label, { reason }));
      finish();
    };
    const cancel = leaving ? after(peerTimeout, this.#giveUpOnTransport) : undefined;
    if (leaving) void leaving.then(finish);
    else finish();
  }
}
