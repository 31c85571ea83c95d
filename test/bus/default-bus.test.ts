import { afterEach, describe, expect, it, vi } from 'vitest';
import {
  createBus,
  enableQuickListenerDebugMode,
  getAllQuickListenerKeys,
  QuickListener,
  QuickListenerTypeError,
} from '../../src/index.js';
import { settle, throwing } from '../harness.js';

afterEach(async () => {
  vi.restoreAllMocks();
  QuickListener.configure({ onUnhandledError: undefined });
  await QuickListener().done();
});

describe('the default bus', () => {
  it('is called like any bus, and is apart from the others', async () => {
    const heard = [];
    createBus()('other').listen((data) => heard.push(`other:${data}`));
    QuickListener.configure({ onUnhandledError: (error) => heard.push(error) });
    new QuickListener('a').listen((data) => heard.push(data)).listen(throwing('failure'));
    QuickListener().broadcast(1);
    expect([getAllQuickListenerKeys(), QuickListener.keys(), QuickListener.state('a')]).toEqual([
      ['a'],
      ['a'],
      'active',
    ]);
    expect(QuickListener.stats()).toMatchObject({ keys: 1, listeners: 2, queued: 1 });
    await settle();
    expect(heard).toEqual([1, 'failure']);
    expect(() => QuickListener(undefined)).toThrow(QuickListenerTypeError);
    expect(() => QuickListener.send('a', 'done')).toThrow(QuickListenerTypeError);
  });

  it('has patterns, and shuts down', async () => {
    const next = QuickListener.matching('user.*').waitForNewData();
    QuickListener('user.added').broadcast(1);
    await QuickListener.shutdown();
    expect(await next).toBe(1);
  });
});

describe('the debug mode', () => {
  it('logs traffic and transitions until it is turned off', async () => {
    const lines = [];
    QuickListener.configure({ onUnhandledError() {} });
    const old = QuickListener('old').listen(null);
    const stop = enableQuickListenerDebugMode((...parts) => lines.push(parts.join(' ')));
    old.dispose();
    const handle = QuickListener('a').listen((_data, respond) => respond(2), {
      type: String,
      onError: throwing('x'),
    });
    await handle.request(1);
    QuickListener('a').stream({ maxBacklog: 0, overflow: 'drop-newest' });
    await handle.broadcast(3).broadcast(new Error('y')).done();
    stop();
    QuickListener('b').listen(null).broadcast();
    expect(lines).toEqual(
      [
        'key "old": active → idle',
        'key "a": idle',
        'key "a": idle → active',
        '#ID on key "a": data 1',
        'request() on key "a": pending',
        '#ID on key "a": mismatch',
        '#ID on key "a": response 2',
        'request() on key "a": pending → answered',
        '#ID on key "a": reached 1',
        '#ID on key "a": data 3',
        '#ID on key "a": error Error: y',
        'key "a": active → draining',
        '#ID on key "a": done',
        '#ID on key "a": mismatch',
        '#ID on key "a": response 2',
        '#ID on key "a": dropped',
        '#ID on key "a": reached 1',
        '#ID on key "a": failure x',
        '#ID on key "a": reached 2',
        '#ID on key "a": reached 1',
        'key "a": draining → done',
      ].map((line) => expect.stringMatching(`^${line.replace(/[()]/g, '\\$&').replace('ID', '\\d+')}$`)),
    );
  });

  it('writes to the console by default, where a key is never a format', () => {
    const log = vi.spyOn(console, 'log').mockImplementation(() => {});
    const stop = enableQuickListenerDebugMode();
    QuickListener('%s').broadcast(1);
    stop();
    expect(log.mock.calls).toEqual([['[quick-listener]', expect.stringContaining('key "%s": data'), 1]]);
  });

  it('changes nothing when its log throws, and leaves another log on', async () => {
    const lines = [];
    const stopBroken = enableQuickListenerDebugMode(throwing('broken'));
    const stop = enableQuickListenerDebugMode((line) => lines.push(line));
    expect(
      await QuickListener('a')
        .listen((data, respond) => respond(data))
        .request(1),
    ).toBe(1);
    stopBroken();
    await QuickListener('a').done();
    stop();
    expect(lines.at(-1)).toBe('key "a": draining → done');
  });
});
