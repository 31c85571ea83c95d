// @vitest-environment happy-dom
import { createPinia, defineStore, disposePinia } from 'pinia';
import { afterEach, describe, expect, it, onTestFinished, vi } from 'vitest';
import {
  createApp,
  createSSRApp,
  effectScope,
  h,
  isReactive,
  isReadonly,
  onMounted,
  ref,
  Suspense,
  withAsyncContext,
} from 'vue';
import { renderToString } from 'vue/server-renderer';
import { record } from '../../src/inspect/index.js';
import { useLatest, useListener } from '../../src/vue/index.js';
import { deferred, settle, setUp } from '../harness.js';

const warnings = vi.spyOn(console, 'warn').mockImplementation(() => {});
afterEach(() => expect(warnings.mock.calls.splice(0)).toEqual([]));

function mount(setup) {
  const container = document.createElement('div');
  const app = createApp({ setup });
  app.mount(container);
  return { container, unmount: () => app.unmount() };
}

describe('useListener in Vue', () => {
  it('hears what a child broadcasts on mount, and removes only its own listener at unmount', async () => {
    const { bus, log, note } = setUp();
    const handle = bus('a').listen(note('own'));
    const Child = { setup: () => (onMounted(() => bus('a').broadcast(1)), () => null) };
    const { unmount } = mount(() => (useListener(handle, note('hook')), () => h(Child)));
    await settle();
    unmount();
    await bus('a').broadcastAndWait(2);
    expect(log).toEqual(['own:1', 'hook:1', 'own:2']);
  });

  it('ends with a bare effect scope, or when it is stopped, and takes the options of listen', async () => {
    const { bus, log, note } = setUp();
    const scope = effectScope();
    scope.run(() => useListener(bus('a'), (data, respond) => respond(data * 2), { onError: note('error') }));
    const stop = effectScope().run(() => useListener(bus('a'), note('loose')));
    expect(await bus('a').broadcast(new Error('x')).request(2)).toBe(4);
    scope.stop();
    expect(bus.stats().listeners).toBe(1);
    stop();
    expect([log, bus.stats().listeners]).toEqual([['error:Error: x', 'loose:2'], 0]);
  });

  it('follows a ref to other keys, and stays where it is for a new handle on the same', async () => {
    const { bus, log, note } = setUp();
    const handle = ref(bus('a'));
    mount(() => (useListener(handle, note('hook')), () => null));
    bus('a').listen(note('later'));
    for (const key of ['a', 'b']) {
      handle.value = bus(key);
      await settle();
      bus('a').broadcast('a');
      await bus('b').broadcastAndWait('b');
    }
    expect(log).toEqual(['hook:a', 'later:a', 'later:a', 'hook:b']);
  });

  it('hears what is broadcast just after a change of keys', async () => {
    const { bus, log, note } = setUp();
    const room = ref('a');
    mount(() => (useListener(() => bus(room.value), note('hook')), () => null));
    room.value = 'b';
    await bus('b').broadcastAndWait('joined');
    expect(log).toEqual(['hook:joined']);
  });

  it('refuses what is no handle', () => {
    expect(() => useListener('a', () => {})).toThrow(/must be a handle.*received "a"/);
    warnings.mockClear();
  });
});

describe('useLatest in Vue', () => {
  it("renders the initial, the retained and each new value, and never another key's", async () => {
    const { bus } = setUp();
    const key = ref('a');
    await bus('kept').retain().broadcastAndWait(null);
    const { container, unmount } = mount(() => {
      const latest = useLatest(() => bus(key.value), 'initial');
      return () => String(latest.value);
    });
    const shown = [container.textContent];
    for (const action of [() => bus('a').broadcast(1), () => (key.value = 'b'), () => (key.value = 'kept')]) {
      action();
      await settle();
      shown.push(container.textContent);
    }
    unmount();
    expect([shown, bus.stats().listeners]).toEqual([['initial', '1', 'initial', 'null'], 0]);
  });

  it('gives a read-only ref of the very data, and catches up with a broadcast that is not yet retained', async () => {
    const { bus } = setUp();
    const data = { total: 1 };
    const latest = effectScope().run(() => useLatest(bus('a').retain().broadcast(data)));
    expect(latest.value).toBeUndefined();
    await settle();
    expect(latest.value).toBe(data);
    expect([isReadonly(latest), isReactive(latest.value)]).toEqual([true, false]);
  });
});

describe.each([
  ['useListener', (bus) => useListener(bus('a'), () => {})],
  ['useLatest', (bus) => useLatest(bus('a'))],
])('%s after an await', (name, use) => {
  const mountAsync = (setup) => mount(() => () => h(Suspense, () => h({ setup })));
  const takeWarnings = () => warnings.mock.calls.splice(0).map(([text]) => text);

  /** What the compiler makes of an `await` in `<script setup>`. */
  const scriptSetup = (bus, loading) => async () => {
    const [promise, restore] = withAsyncContext(() => loading);
    await promise;
    restore();
    use(bus);
    return () => null;
  };

  it('warns in a plain async setup(), where unmounting cannot remove it', async () => {
    const { bus } = setUp();
    const { unmount } = mountAsync(async () => (await Promise.resolve(), use(bus), () => null));
    await settle();
    unmount();
    expect(takeWarnings()).toEqual([expect.stringMatching(`${name}.*before the first await`)]);
    expect(bus.stats().listeners).toBe(1);
  });

  it('ends with the component in <script setup>', async () => {
    const { bus } = setUp();
    const { unmount } = mountAsync(scriptSetup(bus, null));
    await settle();
    expect(bus.stats().listeners).toBe(1);
    unmount();
    expect(bus.stats().listeners).toBe(0);
  });

  it('leaves no listener if the component was unmounted during the await', async () => {
    const { bus } = setUp();
    const loading = deferred();
    mountAsync(scriptSetup(bus, loading.promise)).unmount();
    loading.resolve();
    await settle();
    expect(bus.stats().listeners).toBe(0);
  });
});

describe('outside any scope, useListener in Vue', () => {
  it('listens until it is stopped, and warns unless it has a signal', () => {
    const { bus } = setUp();
    const stop = useListener(bus('a'), () => {});
    expect(warnings.mock.calls.splice(0)).toHaveLength(1);
    useListener(bus('a'), () => {}, { signal: new AbortController().signal });
    expect(bus.stats().listeners).toBe(2);
    stop();
    expect(bus.stats().listeners).toBe(1);
  });
});

describe('on a server, the Vue hooks', () => {
  it('render the retained value, hear nothing and leave no listener', async () => {
    const { bus, log, note } = setUp();
    await bus('a').retain().broadcastAndWait('kept');
    async function setup() {
      const latest = useLatest(bus('a'), 'initial');
      useListener(bus('a'), note('heard'));
      await bus('a').broadcastAndWait('for another request');
      return () => latest.value;
    }
    expect(await renderToString(createSSRApp({ setup }))).toBe('kept');
    expect([log, bus.stats().listeners]).toEqual([[], 0]);
  });

  it('listen in a store that is first used outside a component, until disposePinia', () => {
    const { bus } = setUp();
    const pinia = createPinia();
    defineStore('prices', () => ({ price: useLatest(bus('price')) }))(pinia);
    expect(bus.stats().listeners).toBe(1);
    disposePinia(pinia);
    expect(bus.stats().listeners).toBe(0);
  });
});

describe('a hook and the inspector', () => {
  it('take no stack unless the bus is inspected', () => {
    const { bus } = setUp();
    const capture = vi.spyOn(Error, 'captureStackTrace');
    onTestFinished(() => capture.mockRestore());
    const listen = () => effectScope().run(() => useListener(bus('a'), () => {}));
    record(bus).stop();
    capture.mockClear();
    listen();
    expect(capture).not.toHaveBeenCalled();
    const { stop } = record(bus);
    listen();
    expect(stop().history.groups.at(-1).site).toMatch(/^test\/vue\/hooks\.test\.ts:/);
  });

  it("accept a test's stand-in for a handle", () => {
    const listen = vi.fn();
    effectScope().run(() => useListener({ listen }, () => {}));
    expect(listen).toHaveBeenCalledOnce();
  });
});
