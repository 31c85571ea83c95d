/** Messages on their way in one direction. Each is the call that makes it arrive. */
export class Wire {
  readonly messages: (() => void)[] = [];
  /** Its reader is blocked. */
  isStalled = false;
}

const afterMicrotasks = (): Promise<void> => new Promise((resolve) => setImmediate(resolve));

/** All that is in flight. Each wire keeps its order, and a seed decides the order between wires. */
export class Wires {
  readonly #all: Wire[] = [];
  #state: number;

  constructor(seed: number) {
    this.#state = seed;
  }

  /** A whole number below `bound`, from a linear congruential generator. */
  pick(bound: number): number {
    this.#state = (Math.imul(this.#state, 1_664_525) + 1_013_904_223) >>> 0;
    return Math.floor((this.#state / 2 ** 32) * bound);
  }

  add(): Wire {
    const wire = new Wire();
    this.#all.push(wire);
    return wire;
  }

  get isQuiet(): boolean {
    return this.#all.every(({ messages }) => messages.length === 0);
  }

  /** Makes so many messages arrive, or all that can. */
  async move(count = Infinity): Promise<void> {
    await afterMicrotasks();
    for (let moved = 0; moved < count; moved++) {
      const busy = this.#all.filter(({ messages, isStalled }) => messages.length > 0 && !isStalled);
      if (busy.length === 0) return;
      busy[this.pick(busy.length)]?.messages.shift()?.();
      await afterMicrotasks();
    }
  }
}
