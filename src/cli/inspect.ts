import { parseArgs } from 'node:util';
import { badInput } from '../bus/api/describe.js';
import { Hub } from '../viewer/hub.js';
import { ADDRESS_RULES, startServer } from '../viewer/server.js';

const HELP = `Usage: quick-listener inspect [--port <number>] [--token <secret>]

Starts a viewer on this machine, for a browser app or another process to attach to.

  --port <number>   The port to listen on. Default: a free one.
  --token <secret>  The secret in the URL, of at least 16 characters. Default: random.
                    With a fixed port and token, the URL survives a restart.
  -h, --help        Shows this text.`;

function readFlags(args: string[]): { help?: boolean; port?: number; token?: string } {
  const { values } = parseArgs({
    args,
    options: { port: { type: 'string' }, token: { type: 'string' }, help: { type: 'boolean', short: 'h' } },
  });
  const read = { ...values, port: /^\d+$/.test(values.port ?? '') ? Number(values.port) : values.port };
  for (const name of ['port', 'token'] as const) {
    const [expected, accepts] = ADDRESS_RULES[name];
    if (read[name] !== undefined && !accepts(read[name])) throw badInput(`--${name}`, expected, read[name]);
  }
  return read as ReturnType<typeof readFlags>;
}

function interruption(): Promise<void> {
  return new Promise((resolve) => {
    const stop = (): void => {
      process.off('SIGINT', stop).off('SIGTERM', stop);
      resolve();
    };
    process.on('SIGINT', stop).on('SIGTERM', stop);
  });
}

/** Runs a viewer until the process is interrupted, and resolves with the exit code. */
export async function runInspect(args: string[]): Promise<number> {
  try {
    const { help, port, token } = readFlags(args);
    if (help) {
      console.log(HELP);
      return 0;
    }
    const { url, close } = await startServer(new Hub(), port, token);
    const interrupted = interruption();
    console.log(`The viewer is at ${url}

Attach a bus from a browser app or another process:

  import { inspect } from 'quick-listener/inspect';
  inspect(bus, '${url}');

Press Ctrl+C to stop.`);
    await interrupted;
    await close();
    return 0;
  } catch (error) {
    console.error(`quick-listener: ${(error as Error).message}`);
    return 2;
  }
}
