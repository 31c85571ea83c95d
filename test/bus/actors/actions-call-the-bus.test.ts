import { describe, expect, it } from 'vitest';
import { EMPTY, settle, setUp } from '../../harness.js';
import { edit, MUTING } from './edited-charts.js';

const SEES_TRAFFIC = { draining: { on: { 'bus.failure': {} } } };

describe('actions-call-the-bus', () => {
  describe.each([
    ['a plain chart', {}],
    ['a chart that sees traffic', SEES_TRAFFIC],
  ])('in %s', (_name, extra) => {
    /** `changes` is given `own`, which makes an action of a call on the key's own handle. */
    function setUpCalling(changes) {
      const own =
        (call) =>
        ({ context }) =>
          void call(scene.bus(context.key), scene.bus);
      const scene = setUp({ machines: { key: edit('key', { ...changes(own), ...extra }) } });
      const listen = () => scene.bus('a').listen(scene.note('a'), { onDone: scene.note('done') });
      return { ...scene, listen };
    }

    it('delivers a broadcast from the entry of a state that delivers', async () => {
      const { bus, log, listen } = setUpCalling((own) => ({
        ...MUTING,
        active: { ...MUTING.active, entry: own((handle) => handle.broadcast('welcome')) },
      }));
      listen();
      await settle();
      bus.send('a', 'mute');
      bus.send('a', 'unmute');
      await settle();
      expect(log).toEqual(['a:welcome', 'a:welcome']);
    });

    it('finishes the key at a done() from an action, after what the action broadcast', async () => {
      const { bus, log, listen, unhandled } = setUpCalling((own) => ({
        active: { on: { quit: { actions: own((handle) => handle.broadcast('bye').done()) } } },
      }));
      listen();
      bus.send('a', 'quit');
      await settle();
      expect([log, unhandled, bus.stats()]).toEqual([['a:bye', 'done'], [], EMPTY]);
    });

    it('resolves that done() once the key has gone, from a delay too', async () => {
      const states = [];
      const { clock, listen } = setUpCalling((own) => ({
        active: {
          after: {
            5: { actions: own((handle, bus) => handle.done().then(() => states.push(bus.state('a')))) },
          },
        },
      }));
      listen();
      clock.increment(5);
      await settle();
      expect(states).toEqual([undefined]);
    });

    it('finishes the key at a done() from the action of its first join', async () => {
      const { bus, log, listen } = setUpCalling((own) => ({
        active: { entry: own((handle) => handle.done()) },
      }));
      listen();
      await settle();
      expect([log, bus.stats()]).toEqual([['done'], EMPTY]);
    });

    it('keeps a key whose chart declines the done() of an action, until it takes a later one', async () => {
      const { bus, log, listen } = setUpCalling((own) => ({
        active: { on: { lock: 'locked' } },
        locked: {
          tags: ['admits', 'delivers'],
          entry: own((handle) => handle.done()),
          on: { done: {}, unlock: 'active' },
        },
      }));
      listen();
      bus.send('a', 'lock');
      await settle();
      listen();
      await bus('a').broadcastAndWait(1);
      expect([log, bus.state('a')]).toEqual([['a:1', 'a:1'], 'locked']);
      bus.send('a', 'unlock');
      await bus('a').done();
      expect([log.slice(2), bus.stats()]).toEqual([['done', 'done'], EMPTY]);
    });

    it('takes an event that an action sends after the step that is under way', () => {
      const { bus, listen } = setUpCalling((own) => ({
        ...MUTING,
        active: { ...MUTING.active, entry: own((_handle, self) => self.send('a', 'mute')) },
      }));
      listen();
      expect(bus.state('a')).toBe('muted');
    });

    it('lets an action listen and request on its own key', async () => {
      const answers = [];
      const ask = (handle) =>
        handle
          .listen((data, respond) => respond(data + 1))
          .request(1)
          .then((answer) => answers.push(answer));
      const { bus, listen } = setUpCalling((own) => ({ active: { on: { ask: { actions: own(ask) } } } }));
      listen();
      bus.send('a', 'ask');
      await settle();
      expect([answers, bus.stats().listeners]).toEqual([[2], 2]);
    });
  });

  it('delivers a farewell from the exit of a state that delivers', async () => {
    const key = edit('key', { active: { exit: () => void bus('a').broadcast('bye') } });
    const { bus, log, note } = setUp({ machines: { key } });
    await bus('a')
      .listen(note('a'), { onDone: note('done') })
      .done();
    expect(log).toEqual(['a:bye', 'done']);
  });

  it('lets the action of a traffic event broadcast and finish', async () => {
    const actions = ({ event }) => void (event.data === 'last' && bus('a').broadcast('echo').done());
    const { bus, log, note } = setUp({
      machines: { key: edit('key', { active: { on: { 'bus.broadcast': { actions } } } }) },
    });
    bus('a')
      .listen(note('a'), { onDone: note('done') })
      .broadcast('last');
    await settle();
    expect([log, bus.stats()]).toEqual([['a:last', 'a:echo', 'done'], EMPTY]);
  });

  it("delivers a welcome from the entry of a key's first active state", async () => {
    const entry = () => void bus('a').broadcast('welcome');
    const { bus, log, note } = setUp({ machines: { key: edit('key', { active: { entry } }) } });
    bus('a').listen(note('a'));
    await settle();
    expect(log).toEqual(['a:welcome']);
  });

  it('sends a chart each done() once', async () => {
    const counted = { actions: () => log.push('done') };
    const key = edit('key', {
      active: { on: { done: { ...counted, target: 'draining' } } },
      draining: { on: { done: counted } },
    });
    const { bus, log } = setUp({ machines: { key } });
    await bus('a').listen(null).done();
    expect(log).toEqual(['done']);
  });
});
