import type { AdoptedChart } from '../actors/charts.js';
import type { Child, Subject } from '../actors/child.js';
import type { Delivery } from '../delivery/delivery.js';
import type { Admission } from '../delivery/gate.js';
import type { KeyParts } from '../keys/key-parts.js';
import { TrafficGate, type GateOwner } from '../keys/traffic-gate.js';
import type { Context } from '../support/async-context.js';
import { Delays } from '../support/delays.js';

/** What a policy needs of the `Pipeline` that it is part of. */
export interface PolicyList {
  readonly key: string;
  /** The context of the policies' timers, which belongs to no caller. */
  readonly background: Context;
  passOn(delivery: Delivery, admission: Admission, from: number): void;
  noteChange(): void;
  /** Calls `done()` on the key. */
  finishKey(): void;
}

/** What errors, `bus.policies` and the viewer call a policy. */
export function policyNameOf({ config: { meta, id = 'policy' } }: AdoptedChart): string {
  const name = (meta as { name?: unknown } | undefined)?.name;
  if (name && typeof name === 'string') return name;
  return id === 'key' || id === 'response' ? 'policy' : id;
}

/** One policy of one key: a chart, and the gate that obeys it. */
export class Policy implements Subject, GateOwner {
  readonly key: string;
  readonly policy: string;
  readonly child: Child;
  readonly gate: TrafficGate;
  dropped = 0;
  #isEnding = false;

  /** With `wasCalledEarlier`, it starts for a broadcast that was made before a null-key `done()`. */
  constructor(
    parts: KeyParts,
    private readonly list: PolicyList,
    chart: AdoptedChart,
    readonly place: number,
    wasCalledEarlier: boolean,
  ) {
    const key = (this.key = list.key);
    this.policy = policyNameOf(chart);
    this.gate = new TrafficGate(parts, this, chart);
    const facts = { key, countMembers: () => 1, ...this.gate.facts };
    this.child = parts.registry.spawn('policy', chart, facts, this, false, wasCalledEarlier);
    this.child.delays = new Delays(parts.clock, list.background);
  }

  get name(): string {
    return this.policy;
  }

  get backlog(): number {
    return this.gate.held.size;
  }

  get isIdle(): boolean {
    return this.gate.held.size + this.gate.running === 0;
  }

  /** To its chart a policy always has one member, so that any key chart can serve as one. */
  begin(): void {
    this.child.begin();
    this.child.send({ type: 'join' });
  }

  /** The turn of a done event. The chart may deliver what it holds, but cannot refuse to end. */
  finish(): void {
    this.#isEnding = true;
    this.child.send({ type: 'done' });
    this.gate.close();
    this.child.send({ type: 'drained' });
    this.child.stop();
  }

  evict(): void {
    this.#isEnding = true;
    this.child.send({ type: 'evict' });
    this.child.stop();
  }

  onStep(): void {
    const { child } = this;
    this.gate.onStep(child.isOver);
    if (this.#isEnding || !child.hasTag('drains')) return;
    this.#isEnding = true;
    this.list.finishKey();
  }

  onCrash(): void {
    this.onStep();
  }

  passOnHeld(delivery: Delivery, admission: Admission): void {
    this.list.passOn(delivery, admission, this.place);
  }

  onGateChange(): void {
    this.child.delays?.keepAlive(this.backlog > 0);
    this.list.noteChange();
  }
}
