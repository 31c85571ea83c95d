import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { readText } from '../../src/bridge/wire/frame-text.js';
import { range, settle, track } from '../harness.js';
import { disconnect, hand, Network, reconnect } from './network.js';

const KEYS = ['a', 'b', 'c'];
const BUSES = 3;
const TIMEOUT = 1_000;
/** Longer than a link waits for a silent peer. */
const ENOUGH = 7_000;

/** Each medium as the buses on it. Only a layout with one route between two buses promises an order across keys. */
const LAYOUTS = {
  shared: { media: [[0, 1, 2]], hasOneRoute: true },
  hub: {
    media: [
      [0, 1],
      [1, 2],
    ],
    hasOneRoute: true,
  },
  ring: {
    media: [
      [0, 1],
      [1, 2],
      [2, 0],
    ],
    hasOneRoute: false,
  },
};

const keys = fc.option(fc.shuffledSubarray(KEYS, { minLength: 1 }));
const act = fc.record({
  type: fc.constantFrom('broadcast', 'broadcast', 'request'),
  bus: fc.nat(BUSES - 1),
  keys,
});
const move = (...types) => fc.record({ type: fc.constantFrom(...types), end: fc.nat(5), place: fc.nat(3) });
const FAULTS = ['drop', 'repeat', 'overtake', 'cut'];

const scenario = (...faults) =>
  fc
    .record({
      layout: fc.constantFrom(...Object.keys(LAYOUTS)),
      bridged: fc.array(keys, { minLength: BUSES, maxLength: BUSES }),
      steps: fc.array(fc.oneof(act, move('deliver', 'deliver', ...faults)), { maxLength: 60, size: 'max' }),
    })
    .map((drawn) =>
      drawn.layout === 'ring' ? { ...drawn, bridged: Array(BUSES).fill(drawn.bridged[0]) } : drawn,
    );

const overlap = (...lists) => KEYS.filter((key) => lists.every((list) => list?.includes(key) ?? true));

async function play({ layout, bridged, steps }) {
  const network = new Network();
  const nodes = range(BUSES).map(() => network.node());
  const links = LAYOUTS[layout].media.flatMap((members) => {
    const medium = network.medium(members.length === 2);
    return members.map((index) => network.join(nodes[index], medium, { keys: bridged[index] }));
  });
  const ends = links.map(({ end }) => end);
  nodes.forEach(({ bus, log }, index) =>
    bus().listen((data, respond, event) => {
      log.push({ ...data, heardOn: event.keys });
      if (data.bus !== index) respond(data.number);
    }),
  );
  await network.settle();

  const sent = [];
  for (const step of steps) {
    if ('bus' in step) {
      const data = { bus: step.bus, number: sent.length, keys: step.keys };
      const handle = nodes[step.bus].bus(step.keys);
      const request = step.type === 'request' ? track(handle.request(data, { timeout: TIMEOUT })) : undefined;
      if (!request) handle.broadcast(data);
      sent.push({ ...data, request });
      continue;
    }
    await settle();
    const end = ends[step.end % ends.length];
    const { inbox } = end;
    if (step.type === 'cut') (end.isDown ? reconnect : disconnect)(end);
    else if (step.type === 'drop') inbox.splice(step.place, 1);
    else if (step.type === 'repeat') inbox.push(...inbox.slice(step.place, step.place + 1));
    else if (step.type === 'overtake') inbox.unshift(...inbox.splice(step.place, 1));
    else for (const text of inbox.splice(0, step.place + 1)) hand(end, text);
  }
  await network.pass(TIMEOUT);
  // With the faults over, every link learns what it has missed.
  for (const end of ends) if (end.isDown) reconnect(end);
  await network.pass(ENOUGH);
  for (const end of ends) {
    disconnect(end);
    reconnect(end);
    await network.settle();
  }
  return { nodes, sent, links };
}

/** The keys on which a broadcast can reach a bus: those that every bridge on its way carries. */
function reach({ layout, bridged }, { bus, keys }, target) {
  const between = layout === 'hub' ? [bridged[1]] : [];
  return overlap(keys, bridged[bus], ...between, bridged[target]);
}

const isRising = (events) =>
  events.every(({ number }, index) => index === 0 || events[index - 1].number < number);

const countOf = (losses) => losses.reduce((sum, { count }) => sum + count, 0);

/** The numbers of the events that some link has written. */
function writtenBy(links) {
  const numbers = new Set();
  const note = ({ origin, body }) => origin && numbers.add(body[0].number);
  for (const text of links.flatMap(({ end }) => end.sent)) readText(() => text, note, expect.unreachable);
  return numbers;
}

/** No bus reports more than it has missed. On a shared medium it reports all, but a request is its caller's to account for. */
function expectTrueLosses(drawn, { nodes, sent, links }) {
  const written = writtenBy(links);
  for (const [index, { log, unhandled }] of nodes.entries()) {
    const missed = sent
      .filter((data) => written.has(data.number) && reach(drawn, data, index).length > 0)
      .filter(({ number }) => !log.some((heard) => heard.number === number));
    // A paired link whose greeting was lost has no peer, and reports what it could not send.
    const unsent = countOf(unhandled.filter(({ message }) => message.includes('both ends')));
    const unwritten = links
      .filter((link) => link.log === log)
      .map((link) => writtenBy([link]))
      .flatMap((numbers) => log.filter(({ number }) => !numbers.has(number)));
    expect(unsent).toBeLessThanOrEqual(unwritten.length);
    const reported = countOf(unhandled) - unsent;
    expect(reported).toBeLessThanOrEqual(missed.length);
    if (drawn.layout === 'shared')
      expect(reported).toBeGreaterThanOrEqual(missed.filter(({ request }) => !request).length);
  }
}

function expectSafety(drawn, played) {
  const { nodes, sent } = played;
  expectTrueLosses(drawn, played);
  for (const [index, { log, unhandled, bus }] of nodes.entries()) {
    expect(unhandled.filter(({ name }) => name !== 'QuickListenerLossError')).toEqual([]);
    expect(bus.stats().waits).toBe(0);
    expect(new Set(log.map(({ number }) => number)).size).toBe(log.length);
    for (const sender of range(BUSES)) {
      const heard = log.filter((data) => data.bus === sender);
      if (sender === index) expect(heard).toHaveLength(sent.filter((data) => data.bus === index).length);
      if (LAYOUTS[drawn.layout].hasOneRoute) expect(isRising(heard)).toBe(true);
      for (const key of KEYS)
        expect(isRising(heard.filter(({ heardOn }) => heardOn?.includes(key)))).toBe(true);
      if (sender === index) continue;
      for (const data of heard) expect(overlap(data.heardOn)).toEqual(reach(drawn, data, index));
    }
  }
  for (const { request, number } of sent)
    if (request?.status === 'resolved') expect(request.value).toBe(number);
}

describe('bridge-at-most-once', () => {
  it('holds whatever the transport drops, repeats, reorders or cuts', async () => {
    await fc.assert(
      fc.asyncProperty(scenario(...FAULTS), async (drawn) => expectSafety(drawn, await play(drawn))),
      { numRuns: 400 },
    );
  });

  it('is exactly once, with every request answered, when the transport only delays', async () => {
    await fc.assert(
      fc.asyncProperty(scenario(), async (drawn) => {
        const played = await play(drawn);
        expectSafety(drawn, played);
        expect(played.nodes.flatMap(({ unhandled }) => unhandled)).toEqual([]);
        for (const data of played.sent) {
          const others = range(BUSES).filter((index) => index !== data.bus);
          const due = others.filter((index) => reach(drawn, data, index).length > 0);
          const heard = others.filter((index) =>
            played.nodes[index].log.some(({ number }) => number === data.number),
          );
          expect(heard).toEqual(due);
          if (data.request) expect(data.request.status).toBe(due.length > 0 ? 'resolved' : 'rejected');
        }
      }),
      { numRuns: 200 },
    );
  });
});

describe('done-stays-local', () => {
  it('closes a remote listener at most once for each done(), and only if both sides share it', async () => {
    const fates = fc.array(fc.constantFrom('deliver', 'drop', 'repeat'), { minLength: 1 });
    await fc.assert(
      fc.asyncProperty(fc.boolean(), fc.boolean(), fates, async (here, there, fates) => {
        const network = new Network();
        const medium = network.medium();
        const [a, b] = [here, there].map((shareDone) => network.join(network.node(), medium, { shareDone }));
        const listen = () => b.bus('x').listen(null, { onDone: () => b.log.push(listen()) });
        listen();
        await network.settle();
        for (const fate of fates) {
          await a.bus('x').done();
          const texts = b.end.inbox.splice(0);
          for (let copies = ['drop', 'deliver', 'repeat'].indexOf(fate); copies > 0; copies--) {
            b.end.inbox.push(...texts);
            await network.settle();
          }
        }
        expect(b.log).toHaveLength(here && there ? fates.filter((fate) => fate !== 'drop').length : 0);
      }),
    );
  });
});
