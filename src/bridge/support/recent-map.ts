/** A map that forgets. It keeps the newest entries up to a total weight, and at most about as much again. */
export class RecentMap<Key, Value> {
  #newer = new Map<Key, Value>();
  #older = new Map<Key, Value>();
  #weight = 0;

  constructor(private readonly capacity: number) {}

  get(key: Key): Value | undefined {
    return this.#newer.get(key) ?? this.#older.get(key);
  }

  /** Gets a value and counts it as new, making it if there is none. */
  obtain(key: Key, make: (key: Key) => Value): Value {
    let value = this.#newer.get(key);
    if (value === undefined) this.set(key, (value = this.#older.get(key) ?? make(key)));
    return value;
  }

  /** Setting a key again adds weight only if it had grown old. */
  set(key: Key, value: Value, weight = 1): void {
    const { size } = this.#newer;
    if (this.#newer.set(key, value).size > size) this.#weight += weight;
    if (this.#weight < this.capacity) return;
    // A whole generation goes at once, because taking from the front of a `Map` is quadratic.
    this.#older = this.#newer;
    this.#newer = new Map();
    this.#weight = 0;
  }

  delete(key: Key): void {
    this.#newer.delete(key);
    this.#older.delete(key);
  }

  /** Oldest first. */
  values(): Value[] {
    const older = [...this.#older].filter(([key]) => !this.#newer.has(key));
    return [...older, ...this.#newer].map(([, value]) => value);
  }

  clear(): void {
    this.#newer.clear();
    this.#older.clear();
  }
}
