import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { gzipSync } from 'node:zlib';
import { History } from '../../src/inspect/history.js';
import { recordingOf } from '../../src/inspect/recording.js';
import { readRecording } from '../../src/viewer/read-recording.js';

const text = readFileSync(new URL('samples/recording-1.json', import.meta.url), 'utf8');
const sample = JSON.parse(text);
const read = (content) => readRecording(new File([content], 'run.json'));
const changed = (history) => JSON.stringify({ ...sample, history: { ...sample.history, ...history } });
const utf16 = (content) => Buffer.from(content, 'utf16le');

describe('the stored recording of version 1', () => {
  test.each([
    ['as it is', text],
    ['with a byte-order mark and CRLF', `\uFEFF${text.replaceAll('\n', '\r\n')}`],
    ['in UTF-16', utf16(`\uFEFF${text}`)],
    ['in UTF-16 without a mark', utf16(text)],
    ['in big-endian UTF-16', utf16(`\uFEFF${text}`).swap16()],
  ])('opens whole, and is saved again without loss, %s', async (_, content) => {
    const { history, forgotten } = await read(content);
    const saved = JSON.parse(JSON.stringify(recordingOf(new History(history, forgotten))));
    expect(saved).toEqual({ ...sample, history: { ...sample.history, bus: 'recording run.json' } });
  });
});

test.each([
  ['a chart, a link and a pattern', 'recording-1-chart-and-link.json'],
  ['a flow, a policy, a worker and a schema issue', 'recording-1-flow.json'],
])('the stored recording with %s opens whole', async (_, file) => {
  const stored = readFileSync(new URL(`samples/${file}`, import.meta.url), 'utf8');
  const { history, forgotten } = await read(stored);
  const saved = recordingOf(new History(history, forgotten));
  expect(saved.history).toEqual({ ...JSON.parse(stored).history, bus: 'recording run.json' });
});

describe('a file that is no sound recording', () => {
  test.each([
    [' \n', 'run.json is empty.'],
    [text.slice(0, -50), 'run.json is not whole JSON'],
    [gzipSync(text), 'is not text in UTF-8 or UTF-16. Unpack it'],
    ['null', 'is not a recording'],
    ['{ "name": "my-app" }', 'is not a recording'],
    [JSON.stringify({ ...sample, version: 2 }), 'of version 2, and this release reads up to 1. Update'],
    [JSON.stringify({ ...sample, version: '1' }), 'is damaged: recording.version must be 1'],
    [changed({ actors: undefined }), 'is damaged: recording.history.actors must be a list'],
    [
      changed({ routes: [{ id: 0, key: 'a', role: 'key', name: '', count: 1, troubles: [7] }] }),
      'routes[0].troubles[0] must be a list',
    ],
    [changed({ listeners: [{}] }), 'recording.history.listeners[0].id must be a number'],
    [changed({ entries: [{ ...sample.history.entries[0], site: {} }] }), 'entries[0].site must be a string'],
  ])('is refused with the reason (%#)', async (content, reason) => {
    await expect(read(content)).rejects.toThrow(reason);
  });

  test("puts no terminal's control code in the reason", async () => {
    await expect(read('\u001b[31mFAIL')).rejects.toThrow(/^\P{Cc}*FAIL\P{Cc}*$/u);
  });
});
