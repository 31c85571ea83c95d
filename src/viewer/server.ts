import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import type { Rule } from '../bus/api/check-options.js';
import { ownViewers } from '../inspect/sending/post.js';
import type { Hub } from './hub.js';
import { serve } from './routes.js';

export const ADDRESS_RULES = {
  port: [
    'a whole number from 0 to 65535',
    (value) => Number.isInteger(value) && (value as number) >= 0 && (value as number) <= 65_535,
  ],
  token: [
    'at least 16 letters, digits, hyphens or underscores',
    (value) => typeof value === 'string' && /^[\w-]{16,}$/.test(value),
  ],
} satisfies Record<string, Rule>;

export async function startServer(
  hub: Hub,
  port = 0,
  token: string = randomBytes(16).toString('hex'),
): Promise<{ url: string; close: () => Promise<void> }> {
  const server = createServer((request, response) => serve(request, response, token, hub));
  try {
    await once(server.listen(port, '127.0.0.1'), 'listening');
  } catch (cause) {
    const { code, message } = cause as NodeJS.ErrnoException;
    const problem = code === 'EADDRINUSE' ? 'it is in use' : message;
    const remedy = 'Choose another port, or leave it out to get a free one.';
    throw new Error(`The viewer cannot listen on port ${port}: ${problem}. ${remedy}`, { cause });
  }
  const closed = new Promise<void>((resolve) => server.on('close', resolve));
  // A connection that cannot be accepted must not end the user's program.
  server.on('error', () => {});
  const { port: chosen } = server.address() as AddressInfo;
  ownViewers.add(chosen);
  return {
    url: `http://127.0.0.1:${chosen}/?token=${token}`,
    close() {
      if (server.listening) ownViewers.delete(chosen);
      server.close();
      server.closeAllConnections();
      return closed;
    },
  };
}
