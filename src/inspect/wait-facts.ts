import type { SelectOptions } from '../bus/api/selector.js';
import type { Wait } from '../bus/waits/wait.js';
import { clipKeys } from './labels.js';
import type { WaitFacts } from './protocol.js';

function waitsFor({ call, child }: Wait, broadcastId: number | undefined): string {
  if (call.method === 'broadcastAndWait') return 'its listeners to finish';
  if (child.kind === 'response') {
    if (broadcastId !== undefined) return `a response to #${broadcastId}`;
    return call.method === 'request' ? 'a response to its broadcast' : 'a response';
  }
  if (call.method === 'waitForNewData') {
    return (call.options as SelectOptions).where ? 'data that passes its where' : 'the next data';
  }
  const { wanted = [] } = (child.snapshot.context ?? {}) as { wanted?: string[] };
  return new Set(wanted).size === 3 ? 'the next event' : `the next ${wanted.join(' or ')} event`;
}

/** With `broadcastId`, the wait takes only a response to that broadcast. */
export function waitFacts(wait: Wait, broadcastId?: number): WaitFacts {
  const { method, keys, options } = wait.call;
  const deadline = wait.startedAt + (options.timeout ?? Infinity);
  return {
    method,
    keys: clipKeys(keys),
    waitsFor: waitsFor(wait, broadcastId),
    deadline: deadline < Infinity ? deadline : undefined,
  };
}
