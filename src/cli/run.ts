import { createRequire } from 'node:module';
import { describe } from '../bus/api/describe.js';
import { QuickListenerTypeError } from '../bus/api/errors.js';

type Command = (args: string[]) => Promise<number>;

// Each is loaded when it is asked for, so that printing a diagram does not load a test library or a server.
const COMMANDS = new Map<string, Command>([
  ['diagram', async (args) => (await import('./diagram.js')).runDiagram(args)],
  ['check', async (args) => (await import('./check.js')).runCheck(args)],
  ['compare', async (args) => (await import('./compare.js')).runCompare(args)],
  ['inspect', async (args) => (await import('./inspect.js')).runInspect(args)],
]);

const HELP = `Usage: quick-listener <command> [options]

Commands:
  diagram <chart>   Print a built-in chart or a recipe as a Mermaid diagram or as JSON
  check <file>      Check your own chart against its expectations and the rules of the bus
  compare <a> <b>   Show the shortest timeline on which two charts behave differently
  inspect [file]    Start a viewer for a bus to attach to, or open a recording in it

Options:
  -h, --help        Show this help or, after a command, that command's
  -v, --version     Show the version`;

/** The exit code of a command that could not do its work, which a script must tell from a broken rule's 1. */
const TROUBLE = 2;

async function dispatch([name, ...args]: string[]): Promise<number> {
  if (name === undefined) {
    console.error(HELP);
    return TROUBLE;
  }
  if (name === '--help' || name === '-h') {
    console.log(HELP);
    return 0;
  }
  if (name === '--version' || name === '-v') {
    const { version } = createRequire(import.meta.url)('quick-listener/package.json') as { version: string };
    console.log(version);
    return 0;
  }
  const command = COMMANDS.get(name);
  if (command) return command(args);
  throw new QuickListenerTypeError(
    `${describe(name)} is not a command. Use ${[...COMMANDS.keys()].join(', ')}, --help or --version.`,
  );
}

/** Runs a command line, and gives its exit code. */
export async function run(args: string[]): Promise<number> {
  try {
    return await dispatch(args);
  } catch (error) {
    // Only a fault of ours needs a stack.
    console.error(error instanceof QuickListenerTypeError ? `quick-listener: ${error.message}` : error);
    return TROUBLE;
  }
}
