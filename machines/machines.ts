// Apart from the charts, so that loading the bus builds none of these.
import { createMachine, type AnyStateMachine } from 'xstate';
import { keyChart, keyImplementations } from './key.js';
import { registryChart, registryImplementations } from './registry.js';
import { responseChart, responseImplementations } from './response.js';
import { waitChart, waitImplementations } from './wait.js';

/**
 * The machine that a bus runs for each key.
 * @example createActor(keyMachine).start().send({ type: 'join' });
 */
export const keyMachine: AnyStateMachine = /* @__PURE__ */ createMachine(keyChart, keyImplementations);

/**
 * The machine at the root of each bus.
 * @example createActor(registryMachine).start().send({ type: 'shutdown' });
 */
export const registryMachine: AnyStateMachine = /* @__PURE__ */ createMachine(
  registryChart as never,
  registryImplementations,
);

/**
 * The machine that a bus runs for each pending response.
 * @example createActor(responseMachine).start().send({ type: 'respond', value: 42 });
 */
export const responseMachine: AnyStateMachine = /* @__PURE__ */ createMachine(
  responseChart as never,
  responseImplementations,
);

/**
 * The machine that a bus runs for each pending wait.
 * @example createActor(waitMachine).start().send({ type: 'timeout' });
 */
export const waitMachine: AnyStateMachine = /* @__PURE__ */ createMachine(
  waitChart as never,
  waitImplementations,
);
