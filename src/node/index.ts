// The main entry as Node loads it. Before 20.16 the bus cannot look up `node:async_hooks` by itself.
import { AsyncResource } from 'node:async_hooks';
import { useAsyncHooks } from '../bus/support/async-context.js';

useAsyncHooks({ AsyncResource });

export * from '../index.js';
