// @vitest-environment happy-dom
import {
  Activity,
  createElement as h,
  startTransition,
  Suspense,
  use,
  useEffect,
  useLayoutEffect,
  useRef,
  useState,
} from 'react';
import { renderToString } from 'react-dom/server';
import { describe, expect, it } from 'vitest';
import { z } from 'zod';
import { record } from '../../src/inspect/index.js';
import { useListener } from '../../src/react/index.js';
import { deferred, setUp } from '../harness.js';
import { render, step } from './render.js';

function Listening({ handle, onData, options, children }) {
  useListener(handle, onData, options);
  return children;
}
const listening = (handle, onData, options, child) => h(Listening, { handle, onData, options }, child);
const Waiting = ({ promise }) => (promise ? use(promise) : null);

describe('useListener in React', () => {
  it('has one listener while mounted, and removes only that one', async () => {
    const { bus, log, note } = setUp();
    const handle = bus('a').listen(note('own'));
    const { unmount } = await render(listening(handle, note('hook')));
    await step(() => bus('a').broadcast(1));
    await unmount();
    await step(() => bus('a').broadcast(2));
    expect(log).toEqual(['own:1', 'hook:1', 'own:2']);
    expect(bus.stats().listeners).toBe(1);
  });

  it('calls the newest callbacks and checks without listening again', async () => {
    const { bus, log, note } = setUp();
    const version = (name, most) =>
      listening(bus('a'), note(name), {
        type: z.number().max(most),
        where: (data) => data !== most,
        onError: note(`${name} error`),
      });
    const { update } = await render(version('old', 1));
    bus('a').listen(note('later'));
    await update(version('new', 3));
    await step(() => bus('a').broadcast(1).broadcast(3).broadcast(new Error('x')));
    // A listener that had been added again would come after "later".
    expect(log).toEqual(['new:1', 'later:1', 'later:3', 'new error:Error: x']);
  });

  it('follows a change of key, pattern, bus or plain option', async () => {
    const { bus, log, note } = setUp();
    const other = setUp().bus;
    const { update } = await render(listening(bus('a.x'), note('a')));
    for (const [handle, name, options] of [
      [bus('b.x'), 'b'],
      [bus.matching('a.*'), 'a.*'],
      [bus.matching('b.*'), 'b.*'],
      [bus.matching('b.*', { separator: '/' }), 'slash'],
      [bus(), 'all'],
      [other(), 'other'],
      [other(), 'once', { once: true }],
    ]) {
      await update(listening(handle, note(name), options));
      await step(() => {
        bus('a.x').broadcast(1);
        bus('b.x').broadcast(2);
        other('a.x').broadcast(3).broadcast(4);
      });
    }
    expect(log).toEqual(['b:2', 'a.*:1', 'b.*:2', 'all:1', 'all:2', 'other:3', 'other:4', 'once:3']);
  });

  it("is not called by React's inner name for a state setter", async () => {
    const { bus } = setUp();
    const { stop } = record(bus);
    function Status() {
      useListener(bus('a'), useState(0)[1]);
      useListener(bus('a'), function save() {});
    }
    await render(h(Status));
    const names = stop().history.listeners.map(({ name }) => name);
    expect(new Set(names)).toEqual(new Set(['useListener', 'save']));
  });

  it('takes state setters with no warning, and gives other callbacks all their arguments', async () => {
    const { bus, log, note } = setUp();
    function Status() {
      const [data, setData] = useState(0);
      const [error, setError] = useState();
      useListener(bus('a'), setData, { onError: setError });
      useListener(bus('a'), (_data, ...[respond, event]) => respond(event.key));
      return `${data} ${error}`;
    }
    const { container } = await render(h(Status));
    await step(() => bus('a').broadcast(new Error('x')).request(1).then(note('answer')));
    expect([container.textContent, log]).toEqual(['1 Error: x', ['answer:a']]);
  });

  it.each([
    ['an effect', useEffect],
    ['a layout effect', useLayoutEffect],
  ])('hears what a child broadcasts once, on mount, in %s', async (_name, useSomeEffect) => {
    const { bus, log, note } = setUp();
    function Child() {
      const hasSent = useRef(false);
      useSomeEffect(() => {
        if (!hasSent.current) bus('a').broadcast('mounted');
        hasSent.current = true;
      }, []);
    }
    await render(listening(bus('a'), note('parent'), {}, h(Child)));
    expect(log).toEqual(['parent:mounted']);
  });

  it('takes nothing from a render that is not committed', async () => {
    const { bus, log, note } = setUp();
    const { promise, resolve } = deferred();
    let choose;
    function App() {
      const [key, setKey] = useState('a');
      choose = setKey;
      return listening(bus(key), note(key), {}, h(Waiting, { promise: key === 'b' && promise }));
    }
    await render(h(Suspense, null, h(App)));
    await step(() => startTransition(() => choose('b')));
    await step(() => bus(['a', 'b']).broadcast(1));
    await step(resolve);
    await step(() => bus(['a', 'b']).broadcast(2));
    expect(log).toEqual(['a:1', 'b:2']);
  });

  it('goes on hearing behind a fallback, and leaves when it is unmounted there', async () => {
    const { bus, log, note } = setUp();
    const page = (promise) => h(Suspense, null, listening(bus('a'), note('a')), h(Waiting, { promise }));
    const { update } = await render(page());
    await update(page(deferred().promise));
    await step(() => bus('a').broadcast(1));
    await update(null);
    expect([log, bus.stats().listeners]).toEqual([['a:1'], 0]);
  });

  it('does not listen under a hidden Activity', async () => {
    const { bus, log, note } = setUp();
    const page = (mode) => h(Activity, { mode }, listening(bus('a'), note('a')));
    const { update } = await render(page('hidden'));
    for (const mode of ['hidden', 'visible', 'hidden', 'hidden', 'visible']) {
      await update(page(mode));
      await step(() => {});
      await step(() => bus('a').broadcast(mode));
    }
    expect(log).toEqual(['a:visible', 'a:visible']);
  });

  it("stops at the caller's own signal", async () => {
    const { bus, note } = setUp();
    const stop = new AbortController();
    const { update } = await render(listening(bus('a'), note('a'), { signal: stop.signal }));
    expect(bus.stats().listeners).toBe(1);
    stop.abort();
    expect(bus.stats().listeners).toBe(0);
    await update(listening(bus('b'), note('b'), { signal: stop.signal }));
    expect(bus.stats().listeners).toBe(0);
  });

  it('adds nothing on a server', () => {
    const { bus, note } = setUp();
    expect(renderToString(listening(bus('a'), note('a'), {}, 'text'))).toBe('text');
    expect(bus.keys()).toEqual([]);
  });

  it('refuses what is no handle, and what listen refuses', async () => {
    const { bus, note } = setUp();
    expect(() => renderToString(listening('a', note('a')))).toThrow(/must be a handle.*received "a"/);
    await expect(render(listening(bus('a'), note('a'), { onse: true }))).rejects.toThrow(/"onse"/);
    await expect(render(listening(bus('a'), note('a'), { signal: null }))).rejects.toThrow(/AbortSignal/);
    await expect(render(listening(bus('a'), undefined))).rejects.toThrow(/a function or null/);
  });
});
