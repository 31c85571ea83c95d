import type { Core } from './parts.js';
import { badInput } from './api/describe.js';
import type { Note } from './monitor.js';

/** A registered symbol, because an optional entry point may be loaded with another copy of the package. */
export const INTERNALS = Symbol.for('quick-listener.internals');

/** What the optional entry points use of a bus. It is not public. */
export interface Internals {
  readonly core: Core;
  readonly observe: (observer: (note: Note) => unknown) => () => void;
}

export function internalsOf(bus: unknown, caller: string): Internals {
  const internals = (bus as { [INTERNALS]?: Internals } | undefined)?.[INTERNALS];
  if (!internals) throw badInput(`${caller}(): the bus`, 'QuickListener or a bus from createBus()', bus);
  return internals;
}
