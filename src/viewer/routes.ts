import { createHash, timingSafeEqual } from 'node:crypto';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { LOOPBACK_HOST } from '../inspect/sending/post.js';
import type { Hub } from './hub.js';
import { readBatches } from './read-batch.js';
import { Refusal } from './refusal.js';

const MOST_MEBIBYTES = 32;

const digest = (text: string): Buffer => createHash('sha256').update(text).digest();

async function readBody(request: IncomingMessage): Promise<string> {
  const chunks: Buffer[] = [];
  let room = MOST_MEBIBYTES * 2 ** 20;
  // An oversized body is read to its end, or the sender would see a broken connection and not the reason.
  for await (const chunk of request as AsyncIterable<Buffer>)
    if ((room -= chunk.length) >= 0) chunks.push(chunk);
  if (room < 0) throw new Refusal(413, `A batch must be at most ${MOST_MEBIBYTES} MiB.`);
  return Buffer.concat(chunks).toString();
}

/** Throws unless the request may be served, and returns its path. */
function admit(request: IncomingMessage, response: ServerResponse, token: string): string {
  const { host = '', origin } = request.headers;
  // Another name for this address is how a web page would make the viewer its own origin.
  if (!LOOPBACK_HOST.test(host)) throw new Refusal(403, 'The viewer answers only as 127.0.0.1 or localhost.');
  const [path = '', query] = (request.url ?? '').split('?');
  if (path === '/batches') {
    // An app on any origin may send, if it has the token. No answer here holds anything of a bus.
    response.setHeader('access-control-allow-origin', '*');
  } else if (origin !== undefined && origin !== `http://${host}`) {
    throw new Refusal(403, "Only the viewer's own page may read from it.");
  }
  if (!timingSafeEqual(digest(new URLSearchParams(query).get('token') ?? ''), digest(token))) {
    throw new Refusal(
      403,
      'The token is missing or wrong. Use the whole URL that the viewer gave as it started.',
    );
  }
  return path;
}

async function route(
  request: IncomingMessage,
  response: ServerResponse,
  token: string,
  hub: Hub,
): Promise<void> {
  switch (`${request.method} ${admit(request, response, token)}`) {
    case 'GET /': {
      const { html, policy } = await import('./page-bundle.js');
      response.writeHead(200, {
        'content-type': 'text/html; charset=utf-8',
        'content-security-policy': policy,
      });
      return void response.end(html);
    }
    case 'GET /events':
      response.writeHead(200, { 'content-type': 'text/event-stream' }).flushHeaders();
      return hub.addPage(response);
    case 'OPTIONS /batches':
      return void response.writeHead(204, { 'access-control-allow-private-network': 'true' }).end();
    case 'POST /batches':
      if (
        readBatches(await readBody(request))
          .map((batch) => hub.accept(batch))
          .at(-1)
      )
        return void response.writeHead(204).end();
      throw new Refusal(
        409,
        'The viewer lacks the earlier batches of this bus. Start again from sequence 0.',
      );
    default:
      throw new Refusal(404, 'The viewer has nothing at this address.');
  }
}

export function serve(request: IncomingMessage, response: ServerResponse, token: string, hub: Hub): void {
  response.setHeader('cache-control', 'no-store');
  response.setHeader('referrer-policy', 'no-referrer');
  response.setHeader('x-content-type-options', 'nosniff');
  route(request, response, token, hub).catch((error: Error) => {
    if (response.headersSent) return void response.destroy();
    const status = error instanceof Refusal ? error.status : 500;
    response.writeHead(status, { 'content-type': 'text/plain; charset=utf-8' }).end(error.message);
  });
}
