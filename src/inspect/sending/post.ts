import { badInput } from '../../bus/api/describe.js';
import type { Batch } from '../protocol.js';
import { pendingMaps, withSourcePlaces } from '../source-maps.js';
import { postNow } from './post-now.js';
import type { Courier } from './reporter.js';

const PATIENCE = 5000;
const LONGEST_REFUSAL = 300;

export const LOOPBACK_HOST = /^(127\.0\.0\.1|localhost|\[::1\])(:\d+)?$/;

/** The ports of this thread's own viewers, which cannot answer while it waits for them. */
export const ownViewers = new Set<number>();

function parse(target: string | URL): URL | undefined {
  try {
    return new URL(target);
  } catch {
    return undefined;
  }
}

/** Sends batches to the viewer at this URL. */
export function postTo(target: string | URL): Courier {
  const url = parse(target);
  if (url?.protocol !== 'http:' || !LOOPBACK_HOST.test(url.host) || !url.searchParams.get('token')) {
    const expected = 'the whole URL that the viewer gave, such as "http://127.0.0.1:4100/?token=…"';
    throw badInput('inspect(): the target', expected, String(target));
  }
  url.pathname = '/batches';

  const absence = `No viewer answers at ${url.origin}. Start one with "npx quick-listener inspect".`;

  const send = async (batch: Batch): Promise<boolean> => {
    let response: Response;
    let answer: string;
    await pendingMaps();
    try {
      // As plain text, which a browser sends to another origin without asking first.
      const body = JSON.stringify(withSourcePlaces(batch));
      const signal = AbortSignal.timeout(PATIENCE);
      response = await fetch(url, { method: 'POST', body, signal, redirect: 'error' });
      answer = await response.text();
    } catch (cause) {
      throw new Error(`${absence} The bus will keep trying.`, { cause });
    }
    if (response.ok || (response.status === 409 && batch.sequence > 0)) return response.ok;
    throw new Error(`The viewer at ${url.origin} refused the bus: ${answer.slice(0, LONGEST_REFUSAL)}`);
  };
  return {
    send,
    sendNow(batches) {
      if (!ownViewers.has(Number(url.port)) && !postNow(url, batches.map(withSourcePlaces)))
        throw new Error(absence);
    },
  };
}
