import type { Child } from '../actors/child.js';
import { explicitKind } from '../api/data.js';
import type { Verdict } from '../api/notes.js';
import type { Settings } from '../api/settings.js';
import { Branch } from '../delivery/branch.js';
import type { Delivery } from '../delivery/delivery.js';
import type { Dispatcher } from '../delivery/dispatcher.js';
import type { Gate, Passage } from '../delivery/gate.js';
import type { Queue } from '../delivery/queue.js';
import { LinkedList, type Link } from '../support/linked-list.js';
import { noteVerdict } from './verdict.js';

export interface TrafficHost {
  readonly queue: Queue;
  readonly dispatcher: Dispatcher;
  readonly settings: Settings;
  readonly counts: { backlog: number; dropped: number };
}

/** The life that a gate stands before. */
export interface Gated {
  readonly key: string;
  readonly child: Child;
  readonly members: ReadonlySet<{ readonly replayEarly?: (() => void) | undefined }>;
  dropped: number;
}

/** The gate of a key whose chart sees traffic. It reads the chart's tags at each turn, and tells the chart what came of it. */
export class TrafficGate implements Gate {
  readonly key: string;
  readonly held = new LinkedList<Delivery>();
  /** The delivered broadcasts whose outcome is still to come. */
  running = 0;
  latestId = 0;
  /** Counts the times that the key has begun to deliver. An outcome from an earlier time is stale. */
  #spell = 0;
  #delivers = false;
  #isClosed = false;
  #isReleaseQueued = false;
  readonly #host: TrafficHost;
  readonly #life: Gated;

  constructor(host: TrafficHost, life: Gated) {
    this.#host = host;
    this.#life = life;
    this.key = life.key;
  }

  /** Whether the chart has yet to judge something that was broadcast before now. */
  get isBehind(): boolean {
    return this.#isReleaseQueued || this.latestId > this.#host.queue.deliveredId;
  }

  /** With `isLast`, the life has ended and has no member to close. */
  onStep(isLast: boolean): void {
    const delivers = this.#life.child.hasTag('delivers');
    if (delivers && !this.#delivers) {
      this.#spell++;
      this.running = 0;
    }
    this.#delivers = delivers;
    this.#isClosed ||= isLast;
    if (this.#isReleaseQueued || this.held.size === 0 || !(delivers || this.#isClosed)) return;
    this.#isReleaseQueued = true;
    this.#host.queue.addUrgent(() => {
      this.release();
      this.#isReleaseQueued = false;
    });
  }

  /** Drops what is held, and holds no more. */
  close(): void {
    this.#isClosed = true;
    this.release();
  }

  admit(delivery: Delivery): Passage {
    const { type, id, data } = delivery.event;
    const verdict = this.#judge(delivery);
    const isOpen = verdict === 'delivered';
    this.#note(delivery, verdict);
    if (type !== 'data') return { isOpen };
    const tell = (reached: number): void =>
      this.#tell({
        type: 'bus.broadcast',
        id,
        data,
        reached,
        verdict: isOpen || verdict === 'held' ? verdict : 'refused',
      });
    return isOpen ? this.#follow(delivery, tell) : { isOpen, end: () => tell(0) };
  }

  #judge(delivery: Delivery): Verdict {
    const { child } = this.#life;
    const { settings, counts } = this.#host;
    const { held } = this;
    const asker = delivery.completion?.asker;
    const keepsLatest = child.hasTag('holdsLatest');
    // An error must not replace data, and tells the chart nothing that would ever release it.
    if (this.#delivers || (keepsLatest && delivery.event.type === 'error')) return 'delivered';
    if (!keepsLatest && !child.hasTag('holds')) return 'refused';
    if (asker?.isWaiting === false) return 'closed';
    // A request that is replaced leaves the key, which can end it.
    if (keepsLatest && held.last) this.#drop(held.last, 'replaced');
    if (this.#isClosed) return 'closed';
    if (held.size >= settings.maxBacklog) {
      counts.dropped++;
      this.#life.dropped++;
      return 'dropped';
    }
    const link = held.add(delivery);
    counts.backlog++;
    delivery.hold();
    delivery.offered ??= new WeakSet();
    asker?.whenOver(() => link.item && this.#drop(link, 'closed'));
    return 'held';
  }

  /** Sends the chart the outcome of a delivered broadcast, once. */
  #follow({ event: { id }, completion }: Delivery, tellTurn: (reached: number) => void): Passage {
    const asker = completion?.asker;
    const spell = this.#spell;
    let unfinished = 0;
    let failure: [unknown] | undefined;
    let reached = 0;
    /** True between the turn's end and the outcome. */
    let isOwed = false;
    const look = (): void => {
      if (!isOwed) return;
      if (reached > 0 && asker?.hasTimedOut) failure ??= [asker.ownError];
      // An error response is a failure, and may come after the callbacks.
      else if (unfinished > 0 || (reached > 0 && !failure && asker?.isWaiting)) return;
      const outcome = { type: failure ? 'bus.failure' : 'bus.success', id, reached, error: failure?.[0] };
      isOwed = false;
      if (spell !== this.#spell) return;
      this.running--;
      this.#tell(outcome);
    };
    this.running++;
    asker?.whenOver(look);
    return {
      isOpen: true,
      share(delivery, offer) {
        const finish = (): void => {
          failure ??= branch.failure;
          unfinished--;
          look();
        };
        const branch = new Branch(delivery, finish, (response) => {
          const kind = explicitKind(response);
          if (kind?.type === 'error') failure ??= [kind.value];
          look();
          delivery.respond(response);
        });
        unfinished++;
        const isTaken = branch.offer(offer);
        if (isTaken) reached++;
        return isTaken;
      },
      end() {
        tellTurn(reached);
        isOwed = true;
        look();
      },
    };
  }

  /** Gives what is held its turn, for as long as the key delivers. */
  release(): void {
    const { held } = this;
    // What is held goes ahead of the queue, and must not overtake what is retained.
    if (held.first && this.#delivers) for (const member of this.#life.members) member.replayEarly?.();
    while (held.first && (this.#delivers || this.#isClosed)) {
      const link = held.first;
      if (!this.#delivers) this.#drop(link, 'closed');
      else
        this.#take(link, (delivery) =>
          this.#host.dispatcher.deliverAgain(delivery, this, this.#life.members),
        );
    }
  }

  #drop(link: Link<Delivery>, verdict: Verdict): void {
    this.#take(link, (delivery) => this.#note(delivery, verdict));
  }

  #take(link: Link<Delivery>, task: (delivery: Delivery) => void): void {
    const delivery = link.item as Delivery;
    this.held.remove(link);
    this.#host.counts.backlog--;
    delivery.context.runInAsyncScope(() => {
      task(delivery);
      delivery.release();
    });
  }

  #note(delivery: Delivery, verdict: Verdict): void {
    noteVerdict(delivery, this.key, this.#life.child.state, verdict);
  }

  #tell(event: { type: string; [field: string]: unknown }): void {
    const { child } = this.#life;
    if (child.chart.traffic?.includes(event.type)) child.send(event);
  }
}
