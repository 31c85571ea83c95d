import { matcherOf } from '../bus/support/patterns.js';
import { toArguments } from './arguments.js';
import type { Courier } from './courier.js';
import { Subscription, type RawListener } from './subscription.js';
import { keyOfSymbol } from './symbol-keys.js';

type Name = string | symbol;

type OnRejection = (error: unknown, name: Name, list: unknown[]) => void;

// `onAny` comes first, then the newest prepended listener, and then the bus's usual order.
const PRIORITY_OF_ANY = Number.MAX_SAFE_INTEGER;
let priorityOfPrepended = 2 ** 32;

const keyOf = (name: Name): string => (typeof name === 'string' ? name : keyOfSymbol(name));

const isAlways = (): boolean => true;

/** Finds an emitter's listeners by name and by function, which the bus cannot do. It delivers nothing itself. */
export class ListenerTable {
  /** An object and not a map, so that `eventNames` has Node's order. No list is empty. */
  readonly #byName: Record<Name, Subscription[]> = Object.create(null) as Record<Name, Subscription[]>;
  /** The names in it that are patterns. */
  readonly #patterns = new Map<Name, (key: string) => boolean>();
  readonly #onAny: Subscription[] = [];
  /** The symbols that were emitted while `onAny` was in use, which gets names and not keys. */
  readonly #symbols = new Map<string | null, symbol>();
  readonly #owner: { event?: unknown };
  readonly #courier: Courier;
  /** Given only if names can be patterns. */
  readonly #delimiter: string | undefined;
  /** Given only if rejections are captured. */
  readonly #onRejection: OnRejection | undefined;

  constructor(owner: object, courier: Courier, delimiter: string | undefined, onRejection?: OnRejection) {
    this.#owner = owner;
    this.#courier = courier;
    this.#delimiter = delimiter;
    this.#onRejection = onRejection;
  }

  /** As in Node, any other value stands for its text. As in EventEmitter2, a list stands for its segments. */
  readName(given: unknown): Name {
    if (typeof given === 'string' || typeof given === 'symbol') return given;
    return Array.isArray(given) && this.#delimiter ? given.join(this.#delimiter) : String(given);
  }

  /** The key on which to broadcast. */
  keyToEmit(name: Name): string {
    const key = keyOf(name);
    if (typeof name === 'symbol' && this.#onAny.length > 0) this.#symbols.set(key, name);
    return key;
  }

  names(): Name[] {
    return Reflect.ownKeys(this.#byName);
  }

  /** Those that were added under this very name, in the order in which they are called. */
  under(name: Name): readonly Subscription[] {
    return this.#byName[name] ?? [];
  }

  /** Those under this name, and then those under each pattern that matches it. */
  matching(name: Name): readonly Subscription[] {
    const named = this.under(name);
    if (this.#patterns.size === 0) return named;
    const key = keyOf(name);
    const patterns = [...this.#patterns].filter(([pattern, hears]) => pattern !== name && hears(key));
    return named.concat(...patterns.map(([pattern]) => this.under(pattern)));
  }

  /** Whether any listener of this emitter would hear the name. */
  hears(name: Name): boolean {
    return name in this.#byName || this.#onAny.length > 0 || this.matching(name).length > 0;
  }

  add(name: Name, listener: RawListener, isPrepended: boolean): void {
    const { bus } = this.#courier;
    const separator = this.#delimiter;
    const onRejection = this.#onRejection;
    const key = keyOf(name);
    const isPattern =
      key === name && !!separator && key.split(separator).some((part) => /^\*\*?$/.test(part));
    const hears = isPattern ? matcherOf({ text: key, separator }) : (other: string) => other === key;
    const subscription: Subscription = new Subscription(this.#courier, {
      listener,
      handle: isPattern ? bus.matching(key, { separator }) : bus(key),
      hears,
      priority: isPrepended ? ++priorityOfPrepended : 0,
      isWatcher: false,
      call: (data, heardOn) => {
        // EventEmitter2 tells a pattern's listener the name in this way.
        if (separator) this.#owner.event = isPattern ? heardOn : name;
        return Reflect.apply(listener, this.#owner, toArguments(data));
      },
      onRejection: onRejection && ((error, data) => onRejection(error, name, toArguments(data))),
      onDone: () => this.#forget(name, subscription),
    });
    const list = (this.#byName[name] ??= []);
    if (isPrepended) list.unshift(subscription);
    else list.push(subscription);
    if (isPattern) this.#patterns.set(name, hears);
  }

  remove(name: Name, subscription: Subscription): void {
    this.#forget(name, subscription);
    subscription.remove();
  }

  addAny(listener: RawListener): void {
    const subscription: Subscription = new Subscription(this.#courier, {
      listener,
      handle: this.#courier.bus(),
      hears: isAlways,
      priority: PRIORITY_OF_ANY,
      isWatcher: true,
      call: (data, key) => listener.call(this.#owner, this.#symbols.get(key) ?? key, ...toArguments(data)),
      onDone: () => this.#forgetAny(subscription),
    });
    this.#onAny.push(subscription);
  }

  /** Removes the newest with this function, or with none given, all. */
  removeAny(listener?: RawListener): void {
    const found = this.#onAny.filter(({ plan }) => !listener || plan.listener === listener);
    for (const subscription of listener ? found.slice(-1) : found) {
      this.#forgetAny(subscription);
      subscription.remove();
    }
  }

  #forget(name: Name, subscription: Subscription): void {
    const list = this.#byName[name];
    if (!list || !takeOut(list, subscription) || list.length > 0) return;
    delete this.#byName[name];
    this.#patterns.delete(name);
  }

  #forgetAny(subscription: Subscription): void {
    takeOut(this.#onAny, subscription);
    if (this.#onAny.length === 0) this.#symbols.clear();
  }
}

function takeOut(list: Subscription[], subscription: Subscription): boolean {
  const index = list.lastIndexOf(subscription);
  return index >= 0 && list.splice(index, 1).length > 0;
}
