import type { Child } from '../actors/child.js';
import { explicitKind } from '../api/data.js';
import type { Verdict } from '../api/notes.js';
import { Branch } from '../delivery/branch.js';
import type { Delivery } from '../delivery/delivery.js';
import type { Admission, Gate } from '../delivery/gate.js';
import { LinkedList, type Link } from '../support/linked-list.js';
import type { KeyParts } from './key-parts.js';
import { noteVerdict } from './verdict.js';

/** The life that a gate stands before. */
export interface Gated {
  readonly key: string;
  readonly child: Child;
  readonly members: ReadonlySet<{ readonly replayEarly?: (() => void) | undefined }>;
  dropped: number;
}

/** The gate of a key whose chart watches its broadcasts. It reads the chart's tags at each turn, and tells it the outcome. */
export class TrafficGate implements Gate {
  readonly key: string;
  readonly held = new LinkedList<Delivery>();
  /** The delivered broadcasts whose outcome is still to come. */
  running = 0;
  latestId = 0;
  /** How many times the chart has begun to deliver. An outcome from before the latest time is late. */
  #openings = 0;
  #delivers = false;
  #isClosed = false;
  #isReleaseQueued = false;
  readonly #parts: KeyParts;
  readonly #life: Gated;

  constructor(parts: KeyParts, life: Gated) {
    this.#parts = parts;
    this.#life = life;
    this.key = life.key;
  }

  /** Whether the chart has yet to judge something that was broadcast before now. */
  get isBehind(): boolean {
    return this.#isReleaseQueued || this.latestId > this.#parts.queue.deliveredId;
  }

  /** With `isLast`, the life has ended and has no member to close. */
  onStep(isLast: boolean): void {
    const delivers = this.#life.child.hasTag('delivers');
    if (delivers && !this.#delivers) {
      this.#openings++;
      this.running = 0;
    }
    this.#delivers = delivers;
    this.#isClosed ||= isLast;
    if (this.#isReleaseQueued || this.held.size === 0 || !(delivers || this.#isClosed)) return;
    this.#isReleaseQueued = true;
    this.#parts.queue.addUrgent(() => {
      this.release();
      this.#isReleaseQueued = false;
    });
  }

  /** Drops what is held, and holds no more. */
  close(): void {
    this.#isClosed = true;
    this.release();
  }

  admit(delivery: Delivery): Admission {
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
    const { settings, counts } = this.#parts;
    const { held } = this;
    const caller = delivery.completion?.caller;
    const keepsLatest = child.hasTag('holdsLatest');
    // An error must not replace data, and tells the chart nothing that would ever release it.
    if (this.#delivers || (keepsLatest && delivery.event.type === 'error')) return 'delivered';
    if (!keepsLatest && !child.hasTag('holds')) return 'refused';
    if (caller?.isWaiting === false) return 'closed';
    // A request that is replaced leaves the key, which can end the key and so close this gate.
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
    delivery.root.handedTo ??= new WeakSet();
    caller?.whenOver(() => link.item && this.#drop(link, 'closed'));
    return 'held';
  }

  /** Sends the chart the outcome of a delivered broadcast, once. */
  #follow(delivery: Delivery, tellTurn: (reached: number) => void): Admission {
    const caller = delivery.completion?.caller;
    const opening = this.#openings;
    let reached = 0;
    let stage: 'turn' | 'running' | 'finished' | 'told' = 'turn';
    const errors: unknown[] = [];
    const look = (): void => {
      if (stage === 'turn' || stage === 'told') return;
      if (reached > 0 && caller?.departure?.type === 'timeout') errors.push(caller.departure.value);
      // An error response is a failure, and may come after the callbacks.
      else if (stage === 'running' || (reached > 0 && errors.length === 0 && caller?.isWaiting)) return;
      stage = 'told';
      if (opening !== this.#openings) return;
      this.running--;
      const type = errors.length > 0 ? 'bus.failure' : 'bus.success';
      this.#tell({ type, id: delivery.event.id, reached, error: errors[0] });
    };
    // It counts the key's own members, and not the broadcast's other receivers.
    const members = delivery.detach(undefined, undefined, {
      onFinish() {
        if (stage === 'running') stage = 'finished';
        look();
      },
    });
    this.running++;
    caller?.whenOver(look);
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
          look();
          parent.answer(response);
        });
        members.hold();
        const isTaken = branch.run(handOver);
        if (isTaken) reached++;
        return isTaken;
      },
      end() {
        tellTurn(reached);
        stage = 'running';
        members.release();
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
          this.#parts.dispatcher.deliverHeld(delivery, this, this.#life.members),
        );
    }
  }

  #drop(link: Link<Delivery>, verdict: Verdict): void {
    this.#take(link, (delivery) => this.#note(delivery, verdict));
  }

  #take(link: Link<Delivery>, task: (delivery: Delivery) => void): void {
    const delivery = link.item as Delivery;
    this.held.remove(link);
    this.#parts.counts.backlog--;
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
