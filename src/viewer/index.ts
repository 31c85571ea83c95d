import type { Bus } from '../bus/api/bus.js';
import { checkOptions } from '../bus/api/check-options.js';
import { INSPECT_RULES, type InspectOptions } from '../inspect/options.js';
import { Reporter } from '../inspect/sending/reporter.js';
import { portOf } from '../bus/port.js';
import { Hub } from './hub.js';
import { ADDRESS_RULES, startServer } from './server.js';

/**
 * The options of `openViewer`.
 * @example await openViewer(bus, { port: 4100, redact: true });
 */
export interface ViewerOptions extends InspectOptions {
  /** Default: a free port. */
  port?: number | undefined;
  /** The secret in the URL. With a fixed port and token, the URL survives a restart. Default: random. */
  token?: string | undefined;
}

/**
 * A running viewer.
 * @example const { url, close } = await openViewer(bus);
 */
export interface Viewer {
  /** Open it in a browser, or give it to `inspect` to show more buses. */
  readonly url: string;
  /** Detaches the bus and stops the server, which until then keeps the process alive. */
  readonly close: () => Promise<void>;
}

/**
 * Serves a live page about a bus, on this machine only.
 * @example console.log((await openViewer(QuickListener)).url);
 */
export async function openViewer<Events, State extends string>(
  bus: Bus<Events, State>,
  options: ViewerOptions = {},
): Promise<Viewer> {
  const port = portOf(bus, 'openViewer');
  checkOptions('openViewer', options, { ...ADDRESS_RULES, ...INSPECT_RULES });
  const hub = new Hub();
  // Attached first, so that nothing is missed while the server starts.
  const reporter = new Reporter(
    port,
    {
      send: (batch) => hub.accept(batch),
      sendNow(batches) {
        for (const batch of batches) hub.accept(batch);
        hub.flush();
      },
    },
    { ...options },
  );
  try {
    const { url, close } = await startServer(hub, options.port, options.token);
    return {
      url,
      close() {
        reporter.detach();
        return close();
      },
    };
  } catch (error) {
    reporter.detach();
    throw error;
  }
}
