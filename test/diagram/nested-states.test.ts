import { describe, expect, it } from 'vitest';
import { SimulatedClock } from 'xstate';
import { machineFromDiagram } from '../../src/diagram/index.js';
import { createBus } from '../../src/index.js';

const nestedIn = (first) => `stateDiagram-v2
  [*] --> alive
  state alive {
    [*] --> ${first}
    passing --> resting : bus.broadcast
    resting --> passing : after 50ms
  }
  note right of alive : tags admits, evictable
  passing : tags delivers
  alive --> draining : done
  alive --> done : evict
  draining : tags drains
  draining --> done : drained
  done --> [*]`;

describe('a key chart whose states are all inside its first', () => {
  it('needs no arrow on join from an inner state that it does not start in', async () => {
    const clock = new SimulatedClock();
    const bus = createBus({ clock, machines: { key: machineFromDiagram(nestedIn('passing')) } });
    const heard = [];
    const handle = bus('a').listen((data) => heard.push(data));
    handle.broadcast(1).broadcast(2);
    await bus.settled();
    clock.increment(50);
    await handle.broadcastAndWait(3);
    expect(heard).toEqual([1, 3]);
  });

  it('needs one from the inner state that it starts in, if that does not deliver', () => {
    expect(() => createBus({ machines: { key: machineFromDiagram(nestedIn('resting')) } })).toThrow(
      'state "alive.resting" needs a transition on the event "join"',
    );
  });
});
