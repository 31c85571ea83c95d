import type { SelectOptions } from '../../bus/api/selector.js';
import type { WaitView } from '../../bus/port.js';
import { clipKeys } from '../labels.js';
import type { WaitFacts } from '../protocol.js';

function waitsFor({ call, child, tiedTo }: WaitView): string {
  if (call.method === 'broadcastAndWait') return 'its listeners to finish';
  if (child.kind === 'response') {
    return tiedTo === undefined ? 'a response' : `a response to #${tiedTo}`;
  }
  if (call.method === 'waitForNewData') {
    return (call.options as SelectOptions).where ? 'data that passes its where' : 'the next data';
  }
  const { wanted = [] } = (child.snapshot.context ?? {}) as { wanted?: string[] };
  return new Set(wanted).size === 3 ? 'the next event' : `the next ${wanted.join(' or ')} event`;
}

export function waitFacts(wait: WaitView): WaitFacts {
  const { method, options } = wait.call;
  const deadline = wait.startedAt + (options.timeout ?? Infinity);
  return {
    method,
    keys: clipKeys(wait.keys),
    waitsFor: waitsFor(wait),
    deadline: deadline < Infinity ? deadline : undefined,
  };
}
