import { attempt } from './tasks.js';

/** The async context of one call. It has the shape of `AsyncResource`, the cheapest carrier on Node. */
export interface Context {
  runInAsyncScope<This, Value>(
    task: (this: This, value: Value) => unknown,
    self?: This,
    value?: Value,
  ): unknown;
}

interface AsyncHooks {
  AsyncResource: new (type: string, options: object) => Context;
}

const NO_CONTEXT: Context = {
  runInAsyncScope: (task, self, value) => task.call(self as never, value as never),
};

/** Node's own default is a dictionary, which is slow to read. */
const NO_OPTIONS = {};

let hooks: AsyncHooks | undefined;

/** For a platform that has `node:async_hooks` and no `process.getBuiltinModule`. */
export function useAsyncHooks(module: AsyncHooks): void {
  hooks = module;
}

/** The platform's way to capture a context. It is looked up and not imported, so that browser bundles build. */
export function platformCapture(): () => Context {
  const Resource = (hooks ?? globalThis.process?.getBuiltinModule?.('node:async_hooks'))?.AsyncResource;
  return Resource ? () => new Resource('QuickListener', NO_OPTIONS) : () => NO_CONTEXT;
}

/** Adapts what a user's `captureContext` gave. The task runs exactly once, whatever `run` does. */
export const contextOf = (run: (task: () => void) => unknown, report: (error: unknown) => void): Context => ({
  runInAsyncScope(task, self, value) {
    let calls = 0;
    const once = (): unknown => calls++ === 0 && task.call(self as never, value as never);
    attempt(() => run(once), report);
    once();
  },
});
