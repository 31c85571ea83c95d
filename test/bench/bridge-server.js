import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { delimiter } from 'node:path';

/** Stops a child process. The signal takes a moment, in which the process could still answer. */
export function freeze(child) {
  child.kill('SIGSTOP');
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 100);
}

/** Starts nats-server on loopback. Port -1 lets it choose a free one. */
export async function startNats({ port = -1, flags = [] } = {}) {
  const server = spawn(
    process.env.NATS_SERVER_PATH ?? 'nats-server',
    ['--addr', '127.0.0.1', '--port', String(port), ...flags],
    { env: { PATH: `${process.env.PATH}${delimiter}/usr/sbin` }, stdio: ['ignore', 'ignore', 'pipe'] },
  );
  const stopWithUs = () => server.kill('SIGKILL');
  process.once('exit', stopWithUs);
  let log = '';
  const chosen = await new Promise((resolve, reject) => {
    server.stderr.on('data', (text) => {
      log += text;
      if (log.includes('Server is ready'))
        resolve(Number(/client connections on 127\.0\.0\.1:(\d+)/.exec(log)[1]));
    });
    server.on('exit', () => reject(new Error(`nats-server ended:\n${log}`)));
    server.on('error', (cause) => {
      const remedy =
        'Install it (on Debian: apt-get install nats-server), or set NATS_SERVER_PATH to its path.';
      reject(new Error(`nats-server did not start. ${remedy}`, { cause }));
    });
  });
  return {
    port: chosen,
    address: `127.0.0.1:${chosen}`,
    /** The WebSocket port, if its configuration has one. */
    webSocketPort: Number(/ws:\/\/127\.0\.0\.1:(\d+)/.exec(log)?.[1]),
    /** In a cluster, the port for the other nodes. The server opens it a moment after it is ready. */
    get routePort() {
      return Number(/route connections on 127\.0\.0\.1:(\d+)/.exec(log)?.[1]);
    },
    /** Lame-duck mode: the server takes no new clients, closes its own one by one, and exits. */
    retire: () => server.kill('SIGUSR2') && once(server, 'exit'),
    freeze: () => freeze(server),
    thaw: () => server.kill('SIGCONT'),
    async kill() {
      process.off('exit', stopWithUs);
      if (server.kill('SIGKILL')) await once(server, 'exit');
    },
  };
}
