import { describe, expect, it, vi } from 'vitest';

function loadCopy() {
  vi.resetModules();
  return import('../../src/index.js');
}

describe('loading the package', () => {
  it('starts nothing, and exports exactly the public names', async () => {
    const before = Object.getOwnPropertySymbols(globalThis);
    expect(Object.keys(await loadCopy()).sort()).toEqual([
      'QuickListener',
      'QuickListenerClosedError',
      'QuickListenerData',
      'QuickListenerLimitError',
      'QuickListenerLossError',
      'QuickListenerNoListenerError',
      'QuickListenerRefusedError',
      'QuickListenerSchemaError',
      'QuickListenerTimeoutError',
      'QuickListenerTypeError',
      'createBus',
      'enableQuickListenerDebugMode',
      'getAllQuickListenerKeys',
    ]);
    expect(Object.getOwnPropertySymbols(globalThis)).toEqual(before);
  });

  it('twice gives one default bus, and copies that know the data and errors of each other', async () => {
    const [first, second] = [await loadCopy(), await loadCopy()];
    expect(second.QuickListener).not.toBe(first.QuickListener);
    const event = first.QuickListener('a').waitForNewEvent();
    second.QuickListener('a').broadcast(second.QuickListenerData.error(404));
    expect(await event).toMatchObject({ type: 'error', error: 404 });
    await expect(first.QuickListener('b').request()).rejects.toBeInstanceOf(
      second.QuickListenerNoListenerError,
    );
    await first.QuickListener().done();
  });

  it('says why a default bus that an older copy made cannot do what it lacks', async () => {
    const { QuickListener, QuickListenerTypeError, enableQuickListenerDebugMode } = await loadCopy();
    const older = Object.assign(() => {}, {
      keys: () => ['old'],
      [Symbol.for('quick-listener.internals')]: () => ({}),
    });
    vi.stubGlobal(Symbol.for('quick-listener.default-bus'), older);
    try {
      expect(QuickListener.keys()).toEqual(['old']);
      await expect(QuickListener.shutdown()).rejects.toThrow(/^QuickListener.shutdown\(\).* an older copy/);
      await expect(QuickListener.settled()).rejects.toThrow(QuickListenerTypeError);
      expect(() => QuickListener.flush()).toThrow(/^QuickListener.flush\(\).* an older copy/);
      expect(() => enableQuickListenerDebugMode()).toThrow('another version of quick-listener');
    } finally {
      vi.unstubAllGlobals();
    }
  });

  it('uses the registered symbols by which other releases recognise it', async () => {
    const { QuickListener, QuickListenerData, QuickListenerLimitError } = await loadCopy();
    const symbol = (name) => Symbol.for(`quick-listener.${name}`);
    expect(QuickListener[symbol('internals')]).toBe(globalThis[symbol('default-bus')][symbol('internals')]);
    expect(QuickListener[symbol('internals')]).toBeDefined();
    expect(QuickListenerData(1)[symbol('data')]).toBe(symbol('data'));
    expect(new QuickListenerLimitError('')[symbol('error')]).toBe('QuickListenerLimitError');
  });
});
