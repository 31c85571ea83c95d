import type * as Threads from 'node:worker_threads';
import { VERSION } from '../wire/frame.js';
import type { Line } from './transport.js';

/** A thread that is free takes a message far sooner. */
const THREAD_PATIENCE = 1_000;

/** A channel treats a blocked link and a dead one alike. This asks the platform, which can tell them apart. */
export interface Presence extends Pick<Line, 'isBlocked' | 'listPeers'> {
  /** In Node, the id of the link's thread. */
  readonly thread?: number;
  leave?(): void;
}

/** Only a blocked thread lets a message time out. One that is free or has ended settles it at once. */
function amongThreads({ threadId, postMessageToThread }: typeof Threads): Presence {
  return {
    thread: threadId,
    async isBlocked({ thread }) {
      if (thread === undefined) return false;
      try {
        await postMessageToThread(thread, { quickListener: VERSION }, THREAD_PATIENCE);
        return false;
      } catch (error) {
        return (error as NodeJS.ErrnoException).code === 'ERR_WORKER_MESSAGING_TIMEOUT';
      }
    },
  };
}

/** The browser releases the locks of a page or worker that ends, however it ends. */
function amongPages(locks: LockManager, channelName: string, address: string): Presence {
  const prefix = `quick-listener ${JSON.stringify(channelName)} `;
  const listPeers = async (): Promise<string[]> => {
    const { held = [] } = await locks.query().catch(() => ({ held: [] }));
    const addresses = held.flatMap(({ name }) => (name?.startsWith(prefix) ? name.slice(prefix.length) : []));
    return addresses.filter((each) => each !== address);
  };
  let release: (() => void) | undefined;
  const listening = new AbortController();
  const { signal } = listening;
  const hold = (): void => {
    release?.();
    const released = new Promise<void>((resolve) => (release = resolve));
    locks.request(prefix + address, () => released).catch(() => {});
  };
  hold();
  // A page that holds a lock is kept out of the back/forward cache.
  globalThis.addEventListener?.('pagehide', () => release?.(), { signal });
  globalThis.addEventListener?.('pageshow', (event) => event.persisted && hold(), { signal });
  return {
    listPeers,
    isBlocked: async (peer) => (await listPeers()).includes(peer.address),
    leave() {
      listening.abort();
      release?.();
    },
  };
}

export function presenceOf(channelName: string, address: string): Presence | undefined {
  const threads = globalThis.process?.getBuiltinModule?.('node:worker_threads');
  if (threads) return amongThreads(threads);
  const locks = globalThis.navigator?.locks;
  return locks && amongPages(locks, channelName, address);
}
