export interface Status {
  readonly type: string;
  readonly error?: Error & { operation?: string; subject?: string };
}

export interface NatsMessage {
  readonly subject: string;
  readonly data: Uint8Array;
  readonly headers?: { readonly code: number } | undefined;
}

export interface Subscription {
  readonly closed: Promise<unknown>;
  unsubscribe(): void;
  drain(): Promise<void>;
}

/** The part of the client's `NatsConnection` that is used. It is spelt out so that the types need no optional peer. */
export interface Connection {
  readonly info?: { readonly max_payload: number } | undefined;
  publish(subject: string, payload: Uint8Array, options?: { reply: string }): void;
  subscribe(
    subject: string,
    options: { queue?: string; callback: (error: Error | null, message: NatsMessage) => void },
  ): Subscription;
  flush(): Promise<void>;
  status(): AsyncIterable<Status>;
  closed(): Promise<unknown>;
  isClosed(): boolean;
  isDraining(): boolean;
}

const watchers = new WeakMap<Connection, Set<(status: Status) => void>>();

/** One loop serves all the bridges of a connection, because a waiting `status()` iterator cannot be stopped. */
export function watch(connection: Connection, watcher: (status: Status) => void): () => void {
  const isWatched = watchers.has(connection);
  const all = watchers.get(connection) ?? new Set();
  watchers.set(connection, all.add(watcher));
  const tellAll = (status: Status): void => all.forEach((each) => each(status));
  const end = (): void => tellAll({ type: 'close' });
  const follow = async (): Promise<void> => {
    for await (const status of connection.status()) tellAll(status);
  };
  if (!isWatched) void follow().then(end, end);
  return () => all.delete(watcher);
}
