import { AsyncResource } from 'node:async_hooks';
import { afterEach, describe, expect, it, vi } from 'vitest';
import { platformCapture, useAsyncHooks } from '../../src/bus/support/async-context.js';
import { createBus, QuickListenerClosedError } from '../../src/index.js';
import { EMPTY, setUp, throwing } from '../harness.js';

afterEach(() => {
  vi.restoreAllMocks();
  useAsyncHooks(undefined);
  delete Symbol.observable;
});

describe('on a platform that cannot look up node:async_hooks', () => {
  const hide = () => vi.spyOn(process, 'getBuiltinModule').mockReturnValue(undefined);

  it('a bus delivers with no context', async () => {
    hide();
    const handle = createBus()('a').listen((data, respond) => respond(data));
    expect(await handle.request(1)).toBe(1);
  });

  it('the entry point can hand it over', () => {
    hide();
    useAsyncHooks({ AsyncResource });
    expect(platformCapture()()).toBeInstanceOf(AsyncResource);
  });
});

it('answers to a Symbol.observable that is defined late', async () => {
  const { bus, log, note } = setUp();
  Symbol.observable = Symbol('observable');
  bus('a')[Symbol.observable]().subscribe(note('key'));
  bus.matching('*')[Symbol.observable]().subscribe(note('pattern'));
  await bus('a').broadcastAndWait(1);
  expect(log).toEqual(['key:1', 'pattern:1']);
});

it('ends a wait whose clock throws, and reports the cause', async () => {
  const { bus, unhandled } = setUp({ clock: { setTimeout: throwing('no timers'), clearTimeout() {} } });
  const error = await bus()
    .waitForNewData({ timeout: 1 })
    .catch((reason) => reason);
  expect(error).toBeInstanceOf(QuickListenerClosedError);
  expect([error.cause, unhandled, bus.stats()]).toEqual(['no timers', ['no timers'], EMPTY]);
});

it('takes a result that refuses to be looked at for a plain value', async () => {
  const { bus, unhandled } = setUp();
  const { proxy, revoke } = Proxy.revocable({}, {});
  revoke();
  await bus('a')
    .listen(() => proxy)
    .broadcastAndWait();
  expect(unhandled).toEqual([]);
});

it.each([undefined, {}])('makes a bus where process is %j', (process) => {
  vi.stubGlobal('process', process);
  try {
    expect(platformCapture()()).not.toBeInstanceOf(AsyncResource);
  } finally {
    vi.unstubAllGlobals();
  }
});
