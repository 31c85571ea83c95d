import { callsAtStart, type Call, type PayloadKind, type Reaction, type Target } from './calls.js';

const PAYLOADS: Record<PayloadKind, string> = {
  string: '"text"',
  same: '"the same"',
  nothing: 'undefined',
  object: '{}',
  'look-alike': '{ type: "done" }',
  error: 'new Error()',
  'error-as-data': 'QuickListenerData(new Error())',
  'null-as-error': 'QuickListenerData.error(null)',
  done: 'QuickListenerData.done()',
};

const ENDINGS = { throw: 'throw new Error()', reject: 'return Promise.reject()', pend: 'return pending()' };

const NOT_OPTIONS = new Set(['op', 'on', 'other', 'matching', 'payload', 'sameTick', 'onData']);

const printPayload = (kind: PayloadKind | undefined): string => (kind ? PAYLOADS[kind] : '1');

function printHandle({ on, other, matching }: Target): string {
  const options = matching?.separator ? `, { separator: "${matching.separator}" }` : '';
  const address = on === null ? '' : JSON.stringify(on);
  return `${other ? 'otherHandle' : 'bus'}${matching ? '.matching' : ''}(${address}${options})`;
}

function printReaction({ calls = [], responds, watchesSignal, end }: Reaction): string {
  const statements = calls.map(
    (call, index) => (end === 'await' && index === calls.length - 1 ? 'await ' : '') + printCall(call),
  );
  if (watchesSignal) statements.unshift('watch(respond.signal)');
  if (responds) statements.push(`respond(${printPayload(responds.payload)})`);
  if (end && end !== 'await') statements.push(ENDINGS[end]);
  const body = statements.length > 0 ? `{ ${statements.join('; ')}; }` : '{}';
  return `${end === 'await' ? 'async ' : ''}(${responds || watchesSignal ? '_, respond' : ''}) => ${body}`;
}

function printOption([name, value]: [string, unknown]): string {
  if (name === 'onError' || name === 'onDone') return `${name}: ${printReaction(value as Reaction)}`;
  if (name === 'signal') return value === 'live' ? 'signal' : 'signal: AbortSignal.abort()';
  return `${name}: ${name === 'overflow' || name === 'events' ? JSON.stringify(value) : String(value)}`;
}

function printArguments(call: Call, ...leading: string[]): string {
  const options = Object.entries(call).filter(([name]) => !NOT_OPTIONS.has(name));
  return `(${[...leading, ...(options.length > 0 ? [`{ ${options.map(printOption).join(', ')} }`] : [])].join(', ')})`;
}

function printCall(call: Call): string {
  const recent = (list: string): string => `${list}.at(${-1 - ((call as { nth?: number }).nth ?? 0)})`;
  switch (call.op) {
    case 'listen':
      return `${printHandle(call)}.listen${printArguments(call, call.onData === null ? 'null' : printReaction(call.onData ?? {}))}`;
    case 'broadcast':
    case 'broadcastAndWait':
    case 'request':
    case 'requestAll':
      return `${printHandle(call)}.${call.op}${printArguments(call, printPayload(call.payload))}`;
    case 'addStream':
      return `${printHandle(call)}.addStream${printArguments(call, 'source')}`;
    case 'retain':
      return `${printHandle(call)}.retain(${call.count ?? ''})`;
    case 'whileActive': {
      const body = callsAtStart(call, 'key').map((each) => `${printCall(each).replace('"key"', 'key')}; `);
      return `${printHandle(call)}.whileActive(${body[0] ? `(key) => { ${body.join('')}return stop; }` : 'start'})`;
    }
    case 'stats':
    case 'policies':
      return `bus.${call.op}(${JSON.stringify(call.key)})`;
    case 'supply':
      return `${recent('sources')}.${call.end ? `${call.end}()` : `yield(${printPayload(call.payload)})`}`;
    case 'next':
    case 'return':
    case 'throw':
      return `${recent('streams')}.${call.op}()`;
    case 'respond':
      return `${recent('responders')}(${printPayload(call.payload)})`;
    case 'finish':
      return `${recent('pendingCallbacks')}.${call.fails ? 'reject' : 'resolve'}()`;
    case 'advance':
      return `clock.advance(${call.milliseconds})`;
    case 'abort':
      return `controller.abort()${call.hasNoReason ? ' /* of a signal that has no reason */' : ''}`;
    case 'badKey':
      return 'bus(undefined)';
    case 'flush':
    case 'configure':
    case 'settled':
    case 'shutdown':
      return `bus.${call.op}${printArguments(call)}`;
    case 'send':
      return `bus.send(${JSON.stringify(call.key)}, ${JSON.stringify(Object.keys(call.event).length > 1 ? call.event : call.event.type)})`;
    default:
      return `${printHandle(call)}.${call.op}${printArguments(call)}`;
  }
}

/** One line for each call. `bus("a")` is the same handle each time, and microtasks run between lines. */
export function printCalls(calls: readonly Call[]): string[] {
  return calls.map((call) => `${printCall(call)};${call.sameTick ? ' // and in the same tick:' : ''}`);
}
