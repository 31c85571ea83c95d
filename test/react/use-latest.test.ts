// @vitest-environment happy-dom
import { createElement as h, useEffect } from 'react';
import { renderToString } from 'react-dom/server';
import { describe, expect, it } from 'vitest';
import { useLatest } from '../../src/react/index.js';
import { setUp } from '../harness.js';
import { render, step } from './render.js';

/** Logs each value that it renders, once. */
function Latest({ handle, log = [], onRender }) {
  const value = useLatest(handle, { toString: () => 'initial' });
  if (log.at(-1) !== String(value)) log.push(String(value));
  onRender?.();
  return String(value);
}

describe('useLatest in React', () => {
  it('renders the initial value and then each broadcast, whatever it holds', async () => {
    const { bus, log } = setUp();
    const { unmount } = await render(h(Latest, { handle: bus('a'), log }));
    for (const data of [1, undefined, Object.assign(() => 2, { toString: () => 'function' })]) {
      await step(() => bus('a').broadcast(data));
    }
    await unmount();
    expect([log, bus.stats().listeners]).toEqual([['initial', '1', 'undefined', 'function'], 0]);
  });

  it('starts from the newest retained value, and shows no older one', async () => {
    const { bus, log } = setUp();
    await bus('a').retain(3).broadcast(1).broadcast(2).broadcastAndWait(null);
    await render(h(Latest, { handle: bus('a'), log }));
    expect(log).toEqual(['null']);
  });

  it('catches up with what is retained between its render and its commit', async () => {
    const { bus } = setUp();
    const handle = bus('a').retain();
    let renders = 0;
    const onRender = () => renders++ === 0 && handle.broadcast('between');
    const { container } = await render(h(Latest, { handle, onRender }));
    expect(container.textContent).toBe('between');
  });

  it("keeps its value for a new handle on its key, and never shows one key's value for another", async () => {
    const { bus } = setUp();
    const { container, update } = await render(h(Latest, { handle: bus('a') }));
    await step(() => bus('a').broadcast('of a'));
    await update(h(Latest, { handle: bus('a') }));
    expect(container.textContent).toBe('of a');
    await update(h(Latest, { handle: bus('b') }));
    await step(() => bus('a').broadcast('of a again'));
    expect(container.textContent).toBe('initial');
    await step(() => bus('b').broadcast('of b'));
    expect(container.textContent).toBe('of b');
  });

  it("does not run even a discarded render with the last key's value", async () => {
    const { bus, log } = setUp();
    await bus('a').retain().broadcastAndWait('of a');
    await bus('b').retain().broadcastAndWait('of b');
    const { update } = await render(h(Latest, { handle: bus('a') }));
    await update(h(Latest, { handle: bus('b'), log }));
    expect(log).toEqual(['of b']);
  });

  it('keeps an inline initial value from one render to the next, and reads it again for another key', async () => {
    const { bus } = setUp();
    const committed = [];
    function List({ name }) {
      const list = useLatest(bus(name), [name]);
      useEffect(() => void committed.push(list), [list]);
    }
    const { update } = await render(h(List, { name: 'a' }));
    committed.length = 0;
    for (const name of ['a', 'b', 'b']) await update(h(List, { name }));
    expect(committed).toEqual([['b']]);
  });

  it('hydrates with no mismatch when the server and the browser retain different values', async () => {
    const [server, browser] = [setUp().bus, setUp().bus];
    await server('a').retain().broadcastAndWait('server');
    await browser('a').retain().broadcastAndWait('browser');
    const html = renderToString(h(Latest, { handle: server('a') }));
    const { container } = await render(h(Latest, { handle: browser('a') }), html);
    expect([html, container.textContent, server.stats().listeners]).toEqual(['initial', 'browser', 0]);
  });
});
