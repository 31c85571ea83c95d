import { readFileSync } from 'node:fs';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { bridge, portTransport } from '../../src/bridge/index.js';
import { History } from '../../src/inspect/history.js';
import { record } from '../../src/inspect/index.js';
import { familyOf } from '../../src/inspect/key-family.js';
import { throttle } from '../../src/recipes/index.js';
import { Audience } from '../../src/viewer/page/audience.js';
import { causeTree } from '../../src/viewer/page/events/cause-tree.js';
import { Crossings } from '../../src/viewer/page/events/crossings.js';
import { diagnose } from '../../src/viewer/page/events/diagnosis.js';
import { flowGraph } from '../../src/viewer/page/flow/flow-graph.js';
import { layOutFlow, planOf } from '../../src/viewer/page/flow/flow-layout.js';
import { joinedBuses, rememberLinks } from '../../src/viewer/page/flow/joined-buses.js';
import { narrowGraph } from '../../src/viewer/page/flow/narrow-graph.js';
import { linesOf } from '../../src/viewer/page/flow/node-lines.js';
import { readBatches } from '../../src/viewer/read-batch.js';
import { range, settle, setUp, throwing, track } from '../harness.js';

const ignore = () => {};

/** A bus that is being recorded. `stop` gives its history, through the format that a viewer reads. */
function recorded(name, options = {}) {
  const parts = setUp(options);
  const { stop } = record(parts.bus, { name });
  return {
    ...parts,
    stop: () => new History(readBatches(JSON.stringify(stop().history))[0], undefined, true),
  };
}

function graphOf(...histories) {
  const crossings = new Crossings(histories);
  rememberLinks(crossings);
  return flowGraph(joinedBuses(histories[0], histories, Date.now()), crossings);
}

async function flowOf(act, options = {}) {
  const { bus, stop } = recorded('bus', options);
  await act(bus);
  await settle();
  return graphOf(stop());
}

const nameOf = ({ kind, title }) => (kind === 'sender' || kind === 'link' ? kind : title);
const arrowsOf = ({ edges }) =>
  edges.map(({ from, to, count }) => `${nameOf(from)} ${count} ${nameOf(to)}`).sort();
const keysOf = ({ nodes }) => nodes.flatMap(({ kind, title }) => (kind === 'key' ? title : []));
const remarksOf = (graph) =>
  graph.nodes
    .flatMap((node) =>
      linesOf(node, graph).flatMap(({ text, tone }) => (tone ? `${node.title}: ${text}` : [])),
    )
    .sort();

describe('the flow', () => {
  test('leads from a sender through keys and listeners, with counts', async () => {
    const graph = await flowOf((bus) => {
      bus('order').listen(async function charge(id) {
        await Promise.resolve();
        if (id > 0) bus('paid').broadcast(id);
      });
      bus(['paid', 'refunded']).listen(function book() {});
      bus.matching('pa*').stream();
      for (const id of range(3)) bus('order').broadcast(id);
    });
    expect(arrowsOf(graph)).toEqual([
      'charge 2 paid',
      'order 3 charge',
      'pa* 0 stream()',
      'paid 2 book',
      'refunded 0 book',
      'sender 3 order',
    ]);
  });

  test('gives a broadcast on several keys to the key that each listener heard it on', async () => {
    const graph = await flowOf((bus) => {
      bus('b').listen(function named() {});
      bus.matching('c.*').listen(function matching() {});
      bus(['a', 'b', 'c.d']).broadcast();
    });
    expect(arrowsOf(graph).filter((arrow) => !arrow.startsWith('sender'))).toEqual([
      'b 1 named',
      'c.d 1 matching',
    ]);
  });

  test('marks failures, refusals, keys that nobody hears and listeners that never ran', async () => {
    const graph = await flowOf(
      (bus) => {
        bus('a').listen(throwing('no'), { name: 'broken' }).broadcast();
        bus('scroll').listen(ignore).broadcast(1).broadcast(2).broadcast(3);
        bus('typo').broadcast();
        bus('refund').listen(function waiting() {});
        track(
          bus('quote')
            .listen((_, respond) => respond(new Error('no')), { name: 'sorry' })
            .request(),
        );
      },
      { machinesFor: { scroll: { key: throttle(100) } } },
    );
    expect(remarksOf(graph)).toEqual([
      'broken: 1 failed',
      'scroll: 2 refused by its chart',
      'sorry: 1 error response',
      'typo: 1 reached nobody',
      'waiting: never ran',
    ]);
    expect(keysOf(narrowGraph(graph, 'BROK', false))).toEqual(['a']);
  });

  test('marks a leak and data that is sent twice, which the log counts as problems', async () => {
    const graph = await flowOf(async (bus) => {
      for (const _ of range(6)) {
        bus('theme').listen(function repaint() {});
        await settle();
      }
      bus('theme').broadcast('dark');
      bus('cart').listen(ignore).broadcast(1).broadcast(1).broadcast(2);
      bus('fine').listen(ignore).broadcast(1);
    });
    expect(remarksOf(graph)).toEqual(['cart: 1 sent twice', 'repaint: a likely leak of 6']);
    expect(keysOf(narrowGraph(graph, '', true)).sort()).toEqual(['cart', 'theme']);
  });

  test('counts the events that the log has dropped', async () => {
    const graph = await flowOf((bus) => {
      const handle = bus('a').listen(ignore);
      for (const count of range(4500)) handle.broadcast(count);
    });
    expect(arrowsOf(graph)).toEqual(['a 4500 ignore', 'sender 4500 a']);
  });

  test.each(['recording-1.json', 'recording-1-chart-and-link.json'])(
    'of the released %s has each logged broadcast',
    (file) => {
      const { history } = JSON.parse(readFileSync(new URL(`samples/${file}`, import.meta.url), 'utf8'));
      const { nodes, edges } = graphOf(new History(history));
      const sent = history.entries.filter(({ type }) => type === 'data' || type === 'error');
      const heard = sent
        .flatMap(({ receptions }) => receptions)
        .filter(({ outcome }) => /^(ran|running|failed|taken)$/.test(outcome));
      const total = (items) => items.reduce((sum, { count }) => sum + count, 0);
      expect(total(nodes.filter(({ kind }) => kind === 'key'))).toBe(sent.length);
      expect(total(edges.filter(({ to }) => to.kind === 'listener'))).toBe(heard.length);
      expect(heard.length).toBeGreaterThan(0);
    },
  );
});

describe('folding', () => {
  test.each([
    ['order.1041.paid', 'order.*.paid'],
    ['sensor12', 'sensor*'],
    ['job:3f2b8c1e-aaaa-4bcd-8e9f-0123456789ab:done', 'job:*:done'],
    ['blob/fe9a01', 'blob/*'],
    ['room_V1StGXR8Z5', 'room_*'],
    ['order.paid', 'order.paid'],
  ])('takes %s for one of %s', (key, family) => {
    expect(familyOf(key)).toBe(family);
  });

  test.each([3, 9, 400])('makes one key of %i that differ in a number, and loses no count', async (count) => {
    const graph = await flowOf((bus) => {
      for (const id of range(count)) bus(`order.${id}.paid`).listen(ignore).broadcast();
    });
    expect(arrowsOf(graph)).toEqual([`order.*.paid ${count} ignore`, `sender ${count} order.*.paid`]);
    expect(linesOf(graph.nodes[0], graph)).toEqual([{ text: `${count} keys` }]);
  });

  test('leaves apart a few numbered keys that have different listeners', async () => {
    const graph = await flowOf((bus) => {
      bus('step1').listen(ignore);
      bus('step2').listen(ignore);
      bus('step3').listen(ignore);
    });
    expect(keysOf(graph)).toEqual(['step1', 'step2', 'step3']);
  });

  const word = (count) => String(count).replace(/\d/g, (digit) => 'ghijklmnop'[digit]);

  test('makes one key of many that differ in a word', async () => {
    const graph = await flowOf((bus) => {
      bus.matching('user.**').listen(ignore);
      for (const id of range(200)) bus(`user.${word(id)}.seen`).broadcast();
      bus('user.list').broadcast();
    });
    expect(keysOf(graph)).toEqual(['user.*.seen', 'user.list']);
  });

  test('gives way to a bound where names have nothing in common, and keeps the problem in view', async () => {
    const whole = await flowOf((bus) => {
      for (const id of range(2500))
        bus(word(id))
          .listen(id === 300 ? throwing('no') : ignore)
          .broadcast();
    });
    const graph = narrowGraph(whole, '', false);
    expect(graph.nodes.length).toBeLessThan(130);
    expect(keysOf(graph).length + graph.leftOut.keys).toBe(graph.keyCount);
    expect(keysOf(whole)).toContain('(other keys)');
    expect(whole.nodes.filter(({ kind }) => kind === 'key').reduce((sum, { count }) => sum + count, 0)).toBe(
      2500,
    );
    expect(keysOf(graph)).toContain(word(300));
    const { boxes } = layOutFlow(planOf(graph));
    const overlap = (one, other) =>
      one !== other &&
      one.x < other.x + other.width &&
      other.x < one.x + one.width &&
      one.y < other.y + other.height &&
      other.y < one.y + one.height;
    expect(boxes.filter((one) => boxes.some((other) => overlap(one, other)))).toEqual([]);
  });
});

describe('linked buses', () => {
  async function link(first, second, name) {
    const { port1, port2 } = new MessageChannel();
    const links = [
      bridge(first.bus, portTransport(port1), { keys: ['quote', name] }),
      bridge(second.bus, portTransport(port2), { keys: ['quote', name] }),
    ];
    onTestFinished(() => Promise.all(links.map((each) => each.close())).then(() => port1.close()));
    await Promise.all(links.map(({ ready }) => ready));
  }

  /** A request from `web` passes `api` and reaches `shop`, whose listener does not answer. */
  async function relay() {
    const [web, api, shop, stranger] = ['web', 'api', 'shop', 'stranger'].map((name) => recorded(name));
    await link(web, api, 'one');
    await link(api, shop, 'other');
    stranger.bus('quote').broadcast();
    const heard = vi.fn();
    shop.bus('log').listen(heard, { name: 'write' });
    shop.bus('quote').listen(function lookUp() {
      shop.bus('log').broadcast();
    });
    web.bus('click').listen(function onClick() {
      track(web.bus('quote').request('tea', { timeout: 60_000 }));
    });
    web.bus('click').broadcast();
    await vi.waitFor(() => expect(heard).toHaveBeenCalled(), { timeout: 30_000 });
    web.clock.increment(60_000);
    await settle();
    return [web, api, shop, stranger].map(({ stop }) => stop());
  }

  test('are one graph, which leaves out a recording that has nothing to do with them', async () => {
    const graph = graphOf(...(await relay()));
    expect(graph.buses.map(({ latest }) => latest.name)).toEqual(['web', 'api', 'shop']);
    const path = [graph.nodes.find(({ kind }) => kind === 'sender')];
    for (const node of path)
      path.push(...graph.edges.flatMap(({ from, to }) => (from === node && !path.includes(to) ? to : [])));
    expect(path.map(nameOf).join(' ')).toBe(
      'sender click onClick quote link quote link quote lookUp log write',
    );
    expect(remarksOf(graph)).toEqual(['lookUp: 1 not answered', 'quote: 1 timed out']);
  });

  test('have one tree of causes, from either end', async () => {
    const histories = await relay();
    const [web, , shop] = histories;
    const crossings = new Crossings(histories);
    const treeFrom = (own, entry) =>
      causeTree(entry, own.entries, crossings).map(
        ({ entry: { keys }, history = own, depth }) => `${depth} ${keys[0]} ${history.latest.name}`,
      );
    const whole = ['0 click web', '1 quote web', '2 quote api', '3 quote shop', '4 log shop'];
    expect(treeFrom(web, web.entries[0])).toEqual(whole);
    expect(
      treeFrom(
        shop,
        shop.entries.find(({ keys }) => keys[0] === 'log'),
      ),
    ).toEqual(whole);
  });

  test.each([
    ['no listener', ignore, 'reached nobody: no such key', 'on shop, it reached nobody'],
    [
      'a listener that filters',
      (handle) => handle.listen(ignore, { where: () => false }),
      'reached nobody: filtered out',
      'on shop, it reached nobody',
    ],
    [
      'a listener that throws',
      (handle) => handle.listen(throwing('no'), { name: 'lookUp' }),
      'reached 1 · 1 failed',
      'on shop, lookUp failed',
    ],
    ['a listener that works', (handle) => handle.listen(ignore), 'reached 1', ''],
  ])('both say what became of a broadcast that crossed to %s', async (_name, prepare, there, here) => {
    const [web, shop] = [recorded('web'), recorded('shop')];
    await link(web, shop, 'last');
    prepare(shop.bus('quote'));
    const last = shop.bus('last').waitForNewData();
    web.bus('quote').broadcast();
    web.bus('last').broadcast();
    await last;
    await settle();
    const histories = [web.stop(), shop.stop()];
    const crossings = new Crossings(histories);
    const [sent, received] = histories.map((history) => {
      const [entry] = history.entries;
      return crossings.complete(history, entry, diagnose(entry, new Audience(history.listeners.values())));
    });
    expect(received.split(' · received over ')[0]).toBe(there);
    expect(sent.split(/(?: · )?sent over /)[0]).toBe(here);
  });

  test('each say what the other knows of an unanswered request', async () => {
    const histories = await relay();
    const [web, , shop] = histories;
    const crossings = new Crossings(histories);
    const timeout = web.entries.find(({ type }) => type === 'wait');
    expect(crossings.complete(web, timeout, timeout.reason)).toBe(
      'on shop, lookUp finished without calling respond',
    );
    expect([...crossings.unanswered]).toEqual([
      [shop.entries[0], 'not answered before the request on web timed out'],
    ]);
  });
});
