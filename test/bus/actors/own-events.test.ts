import { describe, expect, it } from 'vitest';
import { QuickListenerTypeError } from '../../../src/index.js';
import { EMPTY, settle, setUp, thrownBy } from '../../harness.js';
import { MUTING, setUpWith } from './edited-charts.js';

describe('own-events', () => {
  it('moves the one key at once, and tells that it exists', () => {
    const { bus } = setUpWith('key', MUTING);
    bus(['a', 'b']).listen(null);
    expect(bus.send('a', 'mute')).toBe(true);
    expect([bus.state('a'), bus.state('b')]).toEqual(['muted', 'active']);
  });

  it('does nothing in a state that does not take the event', () => {
    const { bus } = setUpWith('key', MUTING);
    bus('a').listen(null);
    expect([bus.send('a', 'unmute'), bus.state('a')]).toEqual([true, 'active']);
  });

  it('makes no key', () => {
    const { bus } = setUpWith('key', MUTING);
    expect([bus.send('a', 'mute'), bus.stats()]).toEqual([false, EMPTY]);
  });

  it('gives actions the fields of the event, and listeners nothing', async () => {
    const seen = [];
    const { bus, log, note } = setUpWith('key', {
      active: { on: { 'user.*': { actions: ({ event }) => seen.push(event) } } },
    });
    bus().listen(note('all'));
    bus('a').listen(note('a'));
    bus.send('a', { type: 'user.rename', to: 'b' });
    await settle();
    expect([seen, log]).toEqual([[{ type: 'user.rename', to: 'b' }], []]);
  });

  it('takes an event that the chart names only to ignore', () => {
    const { bus } = setUpWith('key', { active: { on: { ping: {} } } });
    bus('a').listen(null);
    expect(bus.send('a', 'ping')).toBe(true);
  });

  it("goes to a key's newest life", () => {
    const { bus } = setUpWith('key', MUTING);
    void bus('a').listen(null).done();
    bus('a').listen(null);
    bus.send('a', 'mute');
    expect(bus.state('a')).toBe('muted');
  });

  it('can be sent by a listener and by an action of the key', async () => {
    const { bus, log, note } = setUpWith('key', {
      ...MUTING,
      active: { on: { mute: 'muted', ask: { actions: ({ context }) => bus.send(context.key, 'mute') } } },
    });
    bus('a').listen(() => bus.send('a', 'ask'));
    await bus('a').listen(note('a')).broadcastAndWait(1);
    await bus('a').broadcastAndWait(2);
    expect([log, bus.state('a')]).toEqual([['a:1'], 'muted']);
  });

  it.each(['join', 'leave', 'done', 'drained', 'evict', 'xstate.stop', 42, null, {}, undefined])(
    'refuses %j, even on a chart that takes any event',
    (event) => {
      const { bus, unhandled } = setUpWith('key', { active: { on: { '*': 'draining' } } });
      bus('a').listen(null);
      expect(() => bus.send('a', event)).toThrow(QuickListenerTypeError);
      expect([bus.state('a'), unhandled]).toEqual(['active', []]);
    },
  );

  it("lists the chart's events for a misspelt one, whether the key exists or not", () => {
    const { bus } = setUpWith('key', MUTING);
    expect(thrownBy(() => bus.send('a', 'mutte')).message).toMatch(/key "a".*mute, unmute.*"mutte"/);
    expect(thrownBy(() => setUp().bus.send('a', 'mute')).message).toContain('it adds none');
  });

  it.each([[null], [['a']], [undefined]])('refuses the key %j', (key) => {
    expect(() => setUpWith('key', MUTING).bus.send(key, 'mute')).toThrow('the key must be a string');
  });
});
