import { getStateNodes } from 'xstate/graph';
import { keyMachine, registryMachine, responseMachine, waitMachine } from '../machines/index.js';
import { portOf } from '../src/bus/port.js';
import { liveTransitions } from './chart-graph.js';

const MACHINES = { key: keyMachine, wait: waitMachine, response: responseMachine, registry: registryMachine };

/** Keeps the states and transitions of the built-in charts that no watched bus has been through yet. */
export class ChartCoverage {
  readonly missing = new Set<string>();

  constructor() {
    for (const [kind, machine] of Object.entries(MACHINES)) {
      for (const node of getStateNodes(machine.root)) {
        this.missing.add(`${kind}: ${node.key}`);
        for (const { eventType, target } of liveTransitions(node))
          this.missing.add(`${kind}: ${node.key} --${eventType}--> ${(target?.[0] ?? node).key}`);
      }
    }
  }

  watch<Bus>(bus: Bus): Bus {
    const before = new WeakMap<object, string | undefined>();
    portOf(bus, 'watch').observe((note) => {
      if (note.type !== 'step') return;
      const { child, cause } = note;
      const event = cause?.type.replace(/^(xstate\.\w+\.actor\.).*/, '$1*');
      this.missing.delete(`${child.kind}: ${child.state}`);
      this.missing.delete(`${child.kind}: ${before.get(child)} --${event}--> ${child.state}`);
      before.set(child, child.state);
    });
    return bus;
  }
}
