import { describe } from '../bus/api/describe.js';
import { isObject } from '../bus/support/values.js';
import { RECORDING_FORMAT, RECORDING_VERSION, type Recording } from '../inspect/recording.js';
import { BATCH } from './read-batch.js';
import { numbers, record, shape } from './shapes.js';

const MOST_MEBIBYTES = 256;

const RECORDING = record({
  version: shape(String(RECORDING_VERSION), (value) => value === RECORDING_VERSION),
  forgotten: numbers('entries', 'actors'),
  history: BATCH,
});

/** A file, in a page or on disk. */
interface RecordingFile {
  readonly name: string;
  readonly size: number;
  arrayBuffer(): Promise<ArrayBuffer | Uint8Array>;
}

/** PowerShell writes redirected output as UTF-16. JSON begins with an ASCII letter, which gives the byte order. */
function decode(bytes: Uint8Array): string {
  const [first, second] = bytes;
  const isBig = first === 0xfe || first === 0;
  const encoding = isBig ? 'utf-16be' : first === 0xff || second === 0 ? 'utf-16le' : 'utf-8';
  return new TextDecoder(encoding, { fatal: true }).decode(bytes);
}

/** Reads a recording, or rejects with what is wrong with the file. */
export async function readRecording(file: RecordingFile): Promise<Recording> {
  const refuse = (problem: string): never => {
    throw new Error(`${file.name} ${problem}`);
  };
  const or = <Result>(read: () => Result, problem: (message: string) => string): Result => {
    try {
      return read();
    } catch (error) {
      return refuse(problem((error as Error).message));
    }
  };
  if (file.size > MOST_MEBIBYTES * 2 ** 20)
    refuse(
      `is too large: it has ${Math.ceil(file.size / 2 ** 20)} MiB, and a recording at most ${MOST_MEBIBYTES}.`,
    );
  const bytes = new Uint8Array(await file.arrayBuffer());
  const text = or(
    () => decode(bytes),
    () => 'is not text in UTF-8 or UTF-16. Unpack it if it is an archive, or save it as UTF-8.',
  );
  if (text.trim() === '') refuse('is empty.');
  const value: unknown = or(
    () => JSON.parse(text) as unknown,
    // The engine's message quotes the file, which may hold a terminal's control codes.
    (message) => `is not whole JSON, so it may be cut short or damaged: ${message.replace(/\p{Cc}/gu, ' ')}.`,
  );
  if (!isObject(value) || value.format !== RECORDING_FORMAT)
    return refuse(
      `is not a recording. One comes from record() or the viewer's Save button, and has the format "${RECORDING_FORMAT}".`,
    );
  if (typeof value.version === 'number' && value.version > RECORDING_VERSION)
    refuse(
      `is a recording of version ${describe(value.version)}, and this release reads up to ${RECORDING_VERSION}. Update quick-listener.`,
    );
  or(
    () => RECORDING(value, 'recording'),
    (message) => `is damaged: ${message}`,
  );
  const recording = value as unknown as Recording;
  // An id of its own, since the bus that it is of may be attached too.
  return { ...recording, history: { ...recording.history, bus: `recording ${file.name}`, isLast: true } };
}
