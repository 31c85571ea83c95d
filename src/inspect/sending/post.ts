import { badInput } from '../../bus/api/describe.js';
import type { Send } from './reporter.js';

const PATIENCE = 5000;
const LONGEST_REFUSAL = 300;

export const LOOPBACK_HOST = /^(127\.0\.0\.1|localhost|\[::1\])(:\d+)?$/;

function parse(target: string | URL): URL | undefined {
  try {
    return new URL(target);
  } catch {
    return undefined;
  }
}

/** Sends batches to the viewer at this URL. */
export function postTo(target: string | URL): Send {
  const url = parse(target);
  if (url?.protocol !== 'http:' || !LOOPBACK_HOST.test(url.host) || !url.searchParams.get('token')) {
    const expected = 'the whole URL that the viewer gave, such as "http://127.0.0.1:4100/?token=…"';
    throw badInput('inspect(): the target', expected, String(target));
  }
  url.pathname = '/batches';

  return async (batch) => {
    let response: Response;
    let answer: string;
    try {
      // As plain text, which a browser sends to another origin without asking first.
      const body = JSON.stringify(batch);
      const signal = AbortSignal.timeout(PATIENCE);
      response = await fetch(url, { method: 'POST', body, signal, redirect: 'error' });
      answer = await response.text();
    } catch (cause) {
      const remedy = 'Start one with "npx quick-listener inspect". The bus will keep trying.';
      throw new Error(`No viewer answers at ${url.origin}. ${remedy}`, { cause });
    }
    if (response.ok || (response.status === 409 && batch.sequence > 0)) return response.ok;
    throw new Error(`The viewer at ${url.origin} refused the bus: ${answer.slice(0, LONGEST_REFUSAL)}`);
  };
}
