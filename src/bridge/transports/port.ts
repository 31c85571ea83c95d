type Listen = (type: string, listener: (event: unknown) => void) => void;

/** The members of the ports of Node and of browsers. Node's `Worker` is an emitter, and the rest are event targets. */
export interface Port {
  postMessage(message: unknown): void;
  addEventListener?: Listen;
  removeEventListener?: Listen;
  on?: Listen;
  off?: Listen;
  listenerCount?(type: string): number;
  start?(): void;
  terminate?(): unknown;
  ref?(): void;
  unref?(): void;
  hasRef?(): boolean;
  readonly threadId?: number;
  /** Those of a process. `sent` resolves when what was posted has left. */
  readonly connected?: boolean;
  sent?(): Promise<void>;
}

/** Returns the removal of the listener. */
export function listen(port: Port, type: string, react: (data: unknown) => void): () => void {
  const isTarget = port.addEventListener !== undefined;
  const listener = isTarget ? (event: unknown) => react((event as MessageEvent).data) : react;
  port[isTarget ? 'addEventListener' : 'on']?.(type, listener);
  return () => port[isTarget ? 'removeEventListener' : 'off']?.(type, listener);
}
