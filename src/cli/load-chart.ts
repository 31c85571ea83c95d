import { createReadStream } from 'node:fs';
import { extname, resolve } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { pathToFileURL } from 'node:url';
import type { Chart } from '../bus/api/bus.js';
import { describe } from '../bus/api/describe.js';
import { isObject } from '../bus/support/values.js';
import { decodeText, UNDECODABLE } from '../diagram/decode.js';
import { machineFromDiagram } from '../diagram/index.js';
import { MOST_BYTES } from '../diagram/unwrap.js';
import { QuickListenerTypeError } from '../bus/api/errors.js';
import { findJsonFault } from './json-fault.js';

const MODULE = /^\.[cm]?[jt]s$/i;

const READ_FAULTS: Record<string, string> = {
  ENOENT: 'there is no such file',
  EISDIR: 'it is a folder, not a file',
};

const isChart = (value: unknown): value is Chart => isObject(value) && isObject(value.states);

function refuse(problem: string): never {
  throw new QuickListenerTypeError(`${problem}.`);
}

async function readBytes(file: string): Promise<Uint8Array> {
  try {
    // One byte past the limit is enough to refuse a file of any size.
    return await buffer(createReadStream(file, { end: MOST_BYTES }));
  } catch (error) {
    const { code = '', message } = error as NodeJS.ErrnoException;
    return refuse(`It cannot be read: ${READ_FAULTS[code] ?? message}`);
  }
}

function parseConfig(text: string): Chart {
  const lineAt = (index: number): number => text.slice(0, index).split(/\r\n?|\n/).length;
  if (text.includes(UNDECODABLE)) {
    refuse(`Line ${lineAt(text.indexOf(UNDECODABLE))} is not valid Unicode, so save the file as UTF-8`);
  }
  let config: unknown;
  try {
    config = JSON.parse(text);
  } catch {
    const { index, problem } = findJsonFault(text);
    refuse(`It is not valid JSON at line ${lineAt(index)}: ${problem}`);
  }
  return isChart(config) ? config : refuse('It must hold an XState config, an object with "states"');
}

async function importChart(file: string, bytes: Uint8Array): Promise<Chart> {
  // Node's own errors for these two name no cause.
  if (bytes.subarray(0, 4).includes(0)) refuse('A module must be saved as UTF-8');
  if (/[A-Z]/.test(extname(file)))
    refuse(`Node imports it only if its name ends in ${extname(file).toLowerCase()}`);
  let exported: Record<string, unknown>;
  try {
    exported = (await import(pathToFileURL(resolve(file)).href)) as typeof exported;
  } catch (error) {
    if ((error as NodeJS.ErrnoException | undefined)?.code === 'ERR_UNKNOWN_FILE_EXTENSION') {
      refuse('This Node cannot import TypeScript. Compile it first, or set NODE_OPTIONS="--import tsx"');
    }
    refuse(`Importing it failed: ${isObject(error) ? String(error.message) : describe(error)}`);
  }
  // The exports of a CommonJS module, its own `default` among them, arrive inside `default`.
  const { default: main } = exported;
  const all = isObject(main) && !isChart(main) ? { ...exported, ...(main as object) } : exported;
  if (isChart(all.default)) return all.default;
  const names = Object.keys(all).filter((name) => isChart(all[name]));
  const [chart, other] = new Set(names.map((name) => all[name] as Chart));
  if (other)
    refuse(`It exports several charts (${names.join(', ')}). Make the one to check its default export`);
  return chart ?? refuse('It must export an XState machine or config');
}

async function load(file: string): Promise<Chart> {
  // Read first in every case, since the error of an import does not tell a missing file from its missing import.
  const bytes = await readBytes(file);
  if (MODULE.test(extname(file))) return importChart(file, bytes);
  if (bytes.length > MOST_BYTES) refuse(`It is larger than the limit of ${MOST_BYTES} bytes`);
  const text = decodeText(bytes);
  const isJson = extname(file).toLowerCase() === '.json' || text.trimStart().startsWith('{');
  return isJson ? parseConfig(text) : machineFromDiagram(text);
}

/** Loads a user's chart from a diagram, a Markdown page, a JSON config or a module. Only a module is run. */
export async function loadChart(file: string): Promise<Chart> {
  try {
    return await load(file);
  } catch (error) {
    if (error instanceof QuickListenerTypeError) error.message = `${file}: ${error.message}`;
    throw error;
  }
}
