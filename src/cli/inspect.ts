import { readFile, stat } from 'node:fs/promises';
import { parseArgs } from 'node:util';
import { badInput } from '../bus/api/describe.js';
import { Hub } from '../viewer/hub.js';
import { readRecording } from '../viewer/read-recording.js';
import { ADDRESS_RULES, startServer } from '../viewer/server.js';

const HELP = `Usage: quick-listener inspect [recording.json] [--port <number>] [--token <secret>]

Starts a viewer on this machine, for a browser app or another process to attach to.
With a file, from record() or the viewer's Save button, it shows that recording.

  --port <number>   The port to listen on. Default: a free one.
  --token <secret>  The secret in the URL, of at least 16 characters. Default: random.
                    With a fixed port and token, the URL survives a restart.
  -h, --help        Shows this text.`;

function readFlags(args: string[]): { help?: boolean; file?: string; port?: number; token?: string } {
  const { values, positionals } = parseArgs({
    args,
    allowPositionals: true,
    options: { port: { type: 'string' }, token: { type: 'string' }, help: { type: 'boolean', short: 'h' } },
  });
  if (positionals.length > 1) throw badInput('The argument of inspect', 'one recording', positionals);
  const read = {
    ...values,
    file: positionals[0],
    port: /^\d+$/.test(values.port ?? '') ? Number(values.port) : values.port,
  };
  for (const name of ['port', 'token'] as const) {
    const [expected, accepts] = ADDRESS_RULES[name];
    if (read[name] !== undefined && !accepts(read[name])) throw badInput(`--${name}`, expected, read[name]);
  }
  return read as ReturnType<typeof readFlags>;
}

async function openRecording(hub: Hub, name: string): Promise<void> {
  const facts = await stat(name).catch(({ code, message }: NodeJS.ErrnoException) => {
    throw new Error(code === 'ENOENT' ? `${name} does not exist.` : message);
  });
  if (facts.isDirectory()) throw new Error(`${name} is a folder. Name a recording in it.`);
  hub.open(await readRecording({ name, size: facts.size, arrayBuffer: () => readFile(name) }));
}

const attachingHelp = (url: string): string => `The viewer is at ${url}

Attach a bus from a browser app or another process:

  import { inspect } from 'quick-listener/inspect';
  inspect(bus, '${url}');`;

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
    const { help, file, port, token } = readFlags(args);
    if (help) {
      console.log(HELP);
      return 0;
    }
    const hub = new Hub();
    if (file !== undefined) await openRecording(hub, file);
    const { url, close } = await startServer(hub, port, token);
    const interrupted = interruption();
    console.log(
      `${file === undefined ? attachingHelp(url) : `The recording is at ${url}`}\n\nPress Ctrl+C to stop.`,
    );
    await interrupted;
    await close();
    return 0;
  } catch (error) {
    console.error(`quick-listener: ${(error as Error).message}`);
    return 2;
  }
}
