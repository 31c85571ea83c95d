import type { AnyMachineSnapshot } from 'xstate';
import { linkMachine, type LinkWork } from '../../machines/link.js';
import { QuickListenerClosedError } from '../bus/api/errors.js';
import type { Keys } from '../bus/api/event.js';
import type { Child, Port, Subject } from '../bus/port.js';
import { startTimer, type Clock } from '../bus/support/timer.js';
import { bridgedBusOf } from './bridged-bus.js';
import { Drain } from './drain.js';
import { linkEnded, lost, type Ending } from './faults.js';
import { AbsentGroups } from './outgoing/absent-groups.js';
import { Flow } from './outgoing/flow.js';
import { Pulse } from './incoming/pulse.js';
import { KeyFilter } from './key-filter.js';
import { Latecomers } from './outgoing/latecomers.js';
import { inSteps, Outage } from './outgoing/outage.js';
import { Outbox } from './outgoing/outbox.js';
import { countBroadcasts, type Parcel } from './outgoing/outgoing.js';
import { STRANGER_GRACE } from './outgoing/outgoing-request.js';
import { Room } from './outgoing/room.js';
import { DEFAULT_PEER_TIMEOUT, Peers, type Peer } from './peers/peers.js';
import { RollCall } from './peers/roll-call.js';
import { afterReplies, Traffic, type TrafficHost } from './traffic.js';
import type { Carrier, Line, LineListener } from './transports/transport.js';
import type { Packing } from './wire/frame-text.js';
import { createAddress, type Message } from './wire/frame.js';
import type { After, Wiring } from './wiring.js';

/** A peer of a channel that reads fewer events than this in a `peerTimeout` is silent for that long. */
const EVENTS_A_CHANNEL_PROBE = 200;

export interface LinkSettings {
  readonly keys: Keys;
  readonly direction: 'both' | 'out' | 'in';
  readonly group: string | undefined;
  readonly shareDone: boolean;
  readonly maxBacklog: number | undefined;
  readonly maxBufferedBytes: number;
  readonly peerTimeout: number;
}

const inBackground = (clock: Clock): Clock => ({
  setTimeout(fire, milliseconds) {
    const timer = clock.setTimeout(fire, milliseconds) as { unref?(): void } | undefined;
    timer?.unref?.();
    return timer;
  },
  clearTimeout: (timer) => clock.clearTimeout(timer),
});

function deferred<Value = void>(): [Promise<Value>, (value: Value) => void, (error: Error) => void] {
  let ends!: [(value: Value) => void, (error: Error) => void];
  return [new Promise<Value>((...both) => (ends = both)), ...ends];
}

/** One `bridge()` call. Its chart decides what it may do, and this carries that out. */
export class Link implements Subject, LinkWork, TrafficHost {
  /** Names the link in an inspector. */
  readonly label: string;
  readonly ready: Promise<void>;
  /** Resolves when its chart has ended. `closed` also waits for the transport. */
  readonly ended: Promise<void>;
  readonly closed: Promise<Error | undefined>;
  /** Whether the chart has the tag `carries`. */
  carries = true;
  readonly room: Room;
  readonly line: Line;
  readonly #wiring: Wiring;
  readonly #traffic: Traffic;
  readonly #drain: Drain;
  readonly #child: Child;
  readonly #peerTimeout: number;
  readonly #outage: Outage;
  /** What to undo when the link ends. */
  readonly #cleanUps: (() => void)[] = [];
  readonly #becomeReady: () => void;
  readonly #neverReady: (error: Error) => void;
  readonly #becomeEnded: () => void;
  readonly #becomeClosed: (cause: Error | undefined) => void;
  readonly #noteEnd: (cause: Error | undefined) => void;
  #ending: Ending | undefined;
  #stopLeaving: (() => void) | undefined;
  #wasReady = false;
  #isStopping = false;
  #isOver = false;

  /** `predecessor` is the end of an earlier link on the same port, whose `bye` must leave before this one's `hello`. */
  constructor(port: Port, carrier: Carrier, settings: LinkSettings, predecessor?: Promise<void>) {
    const { keys, direction, peerTimeout } = settings;
    const inContext = port.captureContext();
    const timersOn =
      (clock: Clock): After =>
      (milliseconds, fire) =>
        startTimer(clock, milliseconds, () => inContext(fire));
    const after = timersOn(port.clock);
    const isPaired = carrier.pairedPort !== undefined;
    const bridgedBus = bridgedBusOf(port);
    const [title, label, releaseLabel] = bridgedBus.claimLabels(carrier, keys);
    this.label = title;
    this.#peerTimeout = peerTimeout;
    [this.ready, this.#becomeReady, this.#neverReady] = deferred();
    [this.ended, this.#becomeEnded] = deferred();
    [this.closed, this.#becomeClosed] = deferred<Error | undefined>();
    // Awaiting `ready` is optional, so its rejection must not count as unhandled.
    this.ready.catch(() => {});

    const outbox = new Outbox(port, label, settings, () => this.review());
    const onFewer = (): void => {
      this.#traffic.outgoing.review();
      this.review();
    };
    const wiring: Wiring = {
      port,
      bridgedBus,
      label,
      isPaired,
      after,
      afterInBackground: timersOn(inBackground(port.clock)),
      address: createAddress(),
      inward: new KeyFilter(direction === 'out' ? [] : keys),
      outward: new KeyFilter(direction === 'in' ? [] : keys),
      group: settings.group,
      sharesDone: settings.shareDone,
      pack: carrier.pack,
      patience: peerTimeout < Infinity ? peerTimeout : DEFAULT_PEER_TIMEOUT,
      isBroker: carrier.isBroker,
      peers: new Peers(after, peerTimeout, isPaired, {
        onLost: (address, peer, reason, isSilent) =>
          this.#traffic.losePeer(address, peer, { reason }, isSilent),
        probe: (address) => this.#traffic.probe(address),
        onRound: () => this.#traffic.onRound(),
        isHeldUp: () => carrier.isBroker === true && wiring.flow.checkBacklog(),
      }),
      rollCall: new RollCall(after, () => this.#traffic.outgoing.review()),
      outbox,
      latecomers: new Latecomers(inSteps(after), outbox, (missed) => {
        // A link that stays lets the peer find the gap, if it ever comes back.
        if (this.state === 'draining') this.#reportOwed(missed);
        onFewer();
      }),
      absentGroups: new AbsentGroups(label, inSteps(after), outbox, {
        onBack: (group, parcels) => this.#traffic.outgoing.handOver(group, parcels),
        onGivenUp(group, parcels) {
          const count = countBroadcasts(parcels);
          const why = `no member of the group "${group}" was there to take them within peerTimeout of an outage`;
          if (count > 0) port.report(lost(label, count, why));
        },
        onFewer,
      }),
      flow: new Flow(
        label,
        settings.maxBufferedBytes,
        isPaired || carrier.isBroker ? Infinity : EVENTS_A_CHANNEL_PROBE,
        () => this.#traffic.readers.askAll(),
        () => this.room.offer(),
      ),
      send: (message, packing) => this.line.send(message, packing),
      signal: (message, packing) => this.#signal(message, packing),
      note(event, action, { origin, originId }) {
        const note = { type: 'link', event, link: title, action, crossing: `${origin}:${originId}` } as const;
        port.note(note);
      },
    };
    this.#wiring = wiring;
    const outage = (this.#outage = new Outage(wiring, peerTimeout));
    const hasRoom = (): boolean =>
      !this.#traffic.outgoing.isStaging && wiring.flow.hasRoom && outbox.hasRoom && outage.hasRoom;
    this.room = new Room(label, after, () => this.#isOver || hasRoom());
    const pulse = new Pulse(
      wiring,
      () => {
        this.#traffic.restate();
        // The NATS client would keep it until the event loop turns.
        void this.line.confirm?.();
      },
      () => this.line.confirm?.(),
    );
    this.#traffic = new Traffic(wiring, this, carrier.label, pulse);
    this.#drain = new Drain(wiring, this.#traffic, {
      closed: this.closed,
      isOwing: () => !isPaired && this.#wasReady && (outbox.holdsEvents || outage.keepsEvents),
      advance: (hasWork, hasStopped) => this.#advanceDrain(hasWork, hasStopped),
      close: () => this.#tell('close'),
      stopLeaving: () => this.#stopLeaving?.(),
    });
    const listener = this.#hear(carrier, inContext, predecessor);
    this.line = carrier.open(wiring.address, wiring.inward.keys, listener, wiring.group);
    this.#cleanUps.push(releaseLabel, port.participate(this.#traffic), () => pulse.stop());
    this.#noteEnd = bridgedBus.absences.add({
      label,
      group: wiring.group,
      inward: wiring.inward,
      outward: wiring.outward,
      hasPeerOn: (addressed) =>
        wiring.peers.on(wiring.outward.narrow(addressed) as Keys, wiring.group).length > 0,
    });
    this.#child = port.spawn('link', linkMachine, { work: this }, this);
    this.#child.begin();
  }

  get state(): string | undefined {
    return this.#isOver ? 'closed' : this.#child.state;
  }

  async close(): Promise<void> {
    this.#tell('close');
    await this.closed;
  }

  /** The user's `drain()`. */
  async finish(timeout: number): Promise<void> {
    await (this.#isOver ? this.closed : this.#drain.run(timeout));
    if (this.#drain.error) throw this.#drain.error;
  }

  recount(address: string, peer: Peer | undefined): void {
    const { isPaired, peers } = this.#wiring;
    this.#outage.hearFrom(address);
    this.line.onPeers?.(peers.partner !== undefined);
    if (isPaired && peer?.draining) this.#tell('desert');
    else if (!this.#wiring.outbox.isOpen) this.#tell('count');
  }

  review(): void {
    this.room.offer();
    this.#drain.review();
  }

  greet(): void {
    this.#traffic.greet();
  }

  armDeadline(): void {
    this.#outage.armDeadline(() => this.#tell('timeout'));
  }

  cancelDeadline(): void {
    this.#outage.cancelDeadline();
  }

  losePeers(): void {
    this.#outage.begin();
    const reason = 'the bridge lost its connection';
    this.#traffic.reset();
    this.#traffic.outgoing.interrupt({ reason });
    this.#traffic.incoming.abandon(reason);
  }

  drain(): void {
    afterReplies(() => this.#tell('drained'));
  }

  stopTaking(): void {
    if (this.#isStopping) return;
    this.#isStopping = true;
    this.#traffic.incoming.findsGaps = false;
    if (this.line.stopHearing) void this.line.stopHearing().then(() => this.#drain.stopTaking());
    else this.#drain.stopTaking();
  }

  hasAllPeers(): boolean {
    const { isPaired, peers } = this.#wiring;
    return isPaired ? peers.partner !== undefined && !peers.partner.draining : !this.#outage.holdsLinkBack;
  }

  isBusy(): boolean {
    return this.#traffic.isBusy;
  }

  onStep(snapshot: AnyMachineSnapshot): void {
    if (snapshot.status !== 'active') return this.#shutDown();
    const { incoming, outgoing } = this.#traffic;
    const sends = snapshot.hasTag('sends');
    this.carries = snapshot.hasTag('carries');
    incoming.replies.skipOutbox = snapshot.hasTag('replies');
    outgoing.setDeserted(incoming.replies.skipOutbox);
    this.#wiring.outbox.setOpen(sends);
    if (sends) this.#becomeReady();
    this.#wasReady ||= sends;
    this.review();
  }

  onCrash(cause: unknown): void {
    this.#ending ??= { reason: 'its chart failed', cause };
    this.#shutDown();
  }

  /** Whatever the transport tells the link happens in the async context of the `bridge` call. */
  #hear(carrier: Carrier, inContext: (task: () => void) => void, predecessor?: Promise<void>): LineListener {
    const { port, peers, rollCall, isPaired, patience } = this.#wiring;
    const traffic = this.#traffic;
    const heard =
      <Values extends unknown[]>(react: (...values: Values) => void) =>
      (...values: Values): void => {
        if (!this.#isOver) inContext(() => react(...values));
      };
    const connect = heard(() => {
      if (!isPaired) rollCall.concludeAfter(carrier.isBroker ? patience : STRANGER_GRACE);
      this.#tell('connect');
      this.#tell('count');
    });
    const end = heard((reason: string, cause?: unknown) => {
      if (this.carries) this.#ending ??= { reason, cause };
      this.#tell('end');
    });
    return {
      onMessage: (message) => inContext(() => traffic.receive(message)),
      onFault: (error) => inContext(() => port.report(error)),
      onConnect: predecessor ? () => void predecessor.then(connect) : connect,
      onDisconnect: heard(() => {
        this.#tell('disconnect');
        traffic.reset();
        this.review();
      }),
      onEnd: end,
      onTrouble: heard((reason, cause) => {
        if (this.state === 'greeting')
          this.#timeOut(patience, () => this.state === 'greeting' && end(reason, cause));
      }),
      onListening: heard(() => traffic.greet()),
      onAlone: heard(() => rollCall.conclude()),
      onGone: heard((address) => {
        traffic.giveUpOn(address);
        peers.lose(address, 'a peer has gone');
      }),
      onRefused: heard((error, concerns, isOnKey) => {
        traffic.outgoing.refuse(error, concerns);
        // Peers may hold a weave for the refused part. A link that may not reply must stay silent, to be given up.
        if (isOnKey) traffic.restate();
        port.report(error);
      }),
    };
  }

  #tell(type: string): void {
    this.#child.send({ type });
  }

  /** A link that is not open begins to drain when it is, or closes as soon as it has no work and none can be coming. */
  #advanceDrain(hasWork: boolean, hasStopped: boolean): void {
    if (!this.carries) return;
    if (this.state !== 'draining') {
      if (this.state === 'open' || !(hasWork || this.line.isSubscribed)) this.#tell('drain');
      // It must come back from the outage as one that drains, or it would be handed all that was kept for its group.
      else if (this.line.isSubscribed === false) this.stopTaking();
    } else if (hasStopped && !hasWork) this.#tell('idle');
  }

  #timeOut(milliseconds: number, fire: () => unknown): void {
    this.#cleanUps.push(this.#wiring.after(milliseconds, fire));
  }

  #signal(message: Message, packing?: Packing): void {
    try {
      this.line.send(message, packing);
    } catch (error) {
      this.#wiring.port.report(error);
    }
  }

  #shutDown(): void {
    const { port, outbox, after, isPaired, absentGroups } = this.#wiring;
    const { incoming, outgoing } = this.#traffic;
    const ending = this.#ending;
    const account = this.#traffic.account();
    const owed = this.#outage.kept;
    this.#isOver = true;
    this.carries = incoming.replies.skipOutbox = false;
    for (const cleanUp of this.#cleanUps) cleanUp();
    this.cancelDeadline();
    this.#traffic.leaveReaders();
    this.#traffic.reset();
    absentGroups.clear();
    const losses = outbox.close();
    outgoing.close(ending ?? { reason: 'the bridge closed' });
    incoming.abandon('the bridge closed');
    try {
      this.line.send({ type: 'bye', ...account, ...(!isPaired && { unheard: outgoing.lastUnheard }) });
    } catch {
      // The transport has ended, which is what the peers would have been told.
    }
    const cause = ending ? linkEnded(this.#wiring.label, ending) : this.#drain.error;
    this.#noteEnd(ending && cause);
    const becomeClosed = (): void => {
      this.#traffic.leaveBye();
      this.#becomeClosed(cause ?? this.#drain.error);
    };
    const leaving = this.line.close();
    if (leaving) {
      const leave = (): void => {
        this.#stopLeaving = undefined;
        cancel();
        becomeClosed();
      };
      const giveUp = (): void => {
        port.report(
          this.#closedError('with no word from its transport, so its last messages may not have left'),
        );
        leave();
      };
      const cancel = after(this.#peerTimeout, (this.#stopLeaving = giveUp));
      void leaving.then(leave);
    } else becomeClosed();
    this.#becomeEnded();
    this.#neverReady(
      cause ?? this.#closedError('before it was ready. Check that the other side calls bridge()'),
    );
    this.#reportOwed(owed, '. drain() waits peerTimeout for it');
    const advice = this.#wasReady ? 'The far side was away' : 'Await ready before close()';
    this.#reportUnsent(losses, `held broadcasts unsent. ${advice}`);
  }

  #reportOwed(parcels: readonly Parcel[], advice = ''): void {
    this.#reportUnsent(
      countBroadcasts(parcels),
      `broadcasts that a peer has missed, since it is not back from an outage${advice}`,
    );
  }

  #reportUnsent(count: number, what: string): void {
    if (count > 0)
      this.#wiring.port.report(Object.assign(this.#closedError(`with ${count} ${what}`), { count }));
  }

  #closedError(detail: string): Error {
    return new QuickListenerClosedError(`The bridge over ${this.#wiring.label} closed ${detail}.`);
  }
}
