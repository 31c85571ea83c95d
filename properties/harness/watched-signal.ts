/** An abort signal that counts its listeners. It is made on first use, since most runs need none. */
export class WatchedSignal {
  readonly listeners = new Set<unknown>();
  #controller: AbortController | undefined;

  get signal(): AbortSignal {
    if (this.#controller) return this.#controller.signal;
    const { signal } = (this.#controller = new AbortController());
    const add = signal.addEventListener.bind(signal);
    const remove = signal.removeEventListener.bind(signal);
    return Object.assign(signal, {
      addEventListener: (...parameters: Parameters<typeof add>) => {
        this.listeners.add(parameters[1]);
        add(...parameters);
      },
      removeEventListener: (...parameters: Parameters<typeof remove>) => {
        this.listeners.delete(parameters[1]);
        remove(...parameters);
      },
    });
  }

  /** With no `reason` the signal has none either, like React Native's. */
  abort(reason?: unknown): void {
    if (reason === undefined) Object.defineProperty(this.signal, 'reason', { value: undefined });
    this.#controller?.abort(reason);
  }
}
