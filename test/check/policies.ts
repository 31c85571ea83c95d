import { machineFromDiagram } from '../../src/diagram/index.js';

export const THROTTLE = `[*] --> open
  open : tags delivers
  open --> shut : bus.broadcast
  shut --> open : after 200ms`;

export const DEBOUNCE = `[*] --> calm
  calm : tags holdsLatest
  calm --> typing : bus.broadcast
  typing : tags holdsLatest
  typing --> typing : bus.broadcast
  typing --> sending : after 200ms [isHolding]
  typing --> calm : after 200ms
  sending : tags delivers
  sending --> calm : bus.broadcast
  sending : on leave [isHolding]
  sending --> calm : leave
  draining : tags delivers`;

export const BREAKER = `[*] --> up
  up : tags delivers
  up --> down : bus.failure [isHeard]
  down --> trial : after 2s
  trial : tags delivers
  trial --> testing : bus.broadcast [isHeard]
  testing --> up : bus.success [isHeard]
  testing --> down : bus.failure [isHeard]
  testing --> down : after 4s`;

export const ONE_AT_A_TIME = `[*] --> free
  free : tags delivers
  free --> busy : bus.broadcast
  busy : tags holds
  busy --> free : bus.success, bus.failure`;

export const GATE = `[*] --> shut
  shut : tags holds
  shut --> open : go
  open : tags delivers`;

export const diagramOf = (body, ...expectations) =>
  [
    'stateDiagram-v2',
    '%% quick-listener format 1, chart policy',
    ...expectations.map((text) => `%% expect ${text}`),
    body,
  ].join('\n');

export const policyOf = (body, ...expectations) => machineFromDiagram(diagramOf(body, ...expectations));

/** Replaces each text of a pair with the next. One that is not there is a fault of the test. */
export function edit(text, ...pairs) {
  for (let index = 0; index < pairs.length; index += 2) {
    if (!text.includes(pairs[index])) throw new Error(`There is no "${pairs[index]}" to replace.`);
    text = text.replace(pairs[index], pairs[index + 1]);
  }
  return text;
}
