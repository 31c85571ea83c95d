import { readdirSync, readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { diagramFromMachine, machineFromDiagram } from '../../src/diagram/index.js';
import { createBus } from '../../src/index.js';
import { debounce, throttle } from '../../src/recipes/index.js';

const SAMPLE = readFileSync('test/diagram/samples/policy.mmd', 'utf8');
const KEY = readFileSync('test/diagram/samples/key.mmd', 'utf8');
const ENDINGS = { done: [{ target: 'draining' }], evict: [{ target: 'done' }] };

const policy = (...lines) =>
  ['stateDiagram-v2', '%% quick-listener format 1, chart policy', '[*] --> a', ...lines].join('\n');
const configOf = (text) => machineFromDiagram(text).config;

describe('a chart policy', () => {
  it('reads the stored sample, and is given its lifecycle', () => {
    const freeing = [{ guard: 'running < 2', target: 'free' }];
    expect(configOf(SAMPLE)).toEqual({
      id: 'policy',
      meta: {
        name: 'fresh quotes',
        changes: ['lifecycle@full'],
        expect: ['at most 2 running', 'last arrives after done'],
      },
      initial: 'free',
      states: {
        free: {
          tags: ['admits', 'evictable', 'delivers'],
          on: {
            'bus.offer': [{ guard: 'age > 5s', actions: ['drop'] }],
            'bus.broadcast': [{ guard: 'running >= 2', target: 'full' }],
            ...ENDINGS,
          },
        },
        full: {
          tags: ['admits', 'evictable', 'holds'],
          on: {
            'bus.success': freeing,
            'bus.failure': freeing,
            'bus.broadcast': [{ guard: 'held > 10', target: 'draining' }],
            'bus.expire': [{ guard: 'delivered in 1s <= 5', target: 'free' }],
            ...ENDINGS,
          },
        },
        draining: { tags: ['drains', 'delivers'], on: { drained: [{ target: 'done' }] } },
        done: { type: 'final' },
      },
    });
  });

  it('prints as it was read', () => {
    expect(diagramFromMachine(machineFromDiagram(SAMPLE))).toBe(SAMPLE);
  });

  it.each([
    ['refuses at first', ['a --> b : open', 'b : tags delivers', 'b --> a : bus.failure']],
    ['sees no traffic', ['a : tags delivers', 'a --> b : mute', 'b --> a : unmute']],
    ['draws a part of its lifecycle', ['a : tags admits, delivers', 'a --> draining : done']],
    ['has inner states', ['state a {', '[*] --> b', 'b --> c : bus.broadcast', '}', 'b : tags delivers']],
    ['ends by itself', ['a : tags delivers', 'a --> over : bus.failure', 'over --> [*]']],
  ])('that %s is taken by a bus, and prints as the same chart', (_what, lines) => {
    const key = machineFromDiagram(policy(...lines));
    expect(() => createBus({ machines: { key } })).not.toThrow();
    expect(configOf(diagramFromMachine(key))).toEqual(key.config);
  });

  it.each([
    [['a --> draining : go', 'draining --> a : bus.broadcast'], 'draining'],
    [['a --> done : bus.broadcast', 'done --> a : after 1s'], 'done'],
    [['state a {', '[*] --> done', '}'], 'done'],
  ])('is refused a state of its own with a name of the lifecycle: %j', (lines, name) => {
    expect(() => configOf(policy('a : tags delivers', ...lines))).toThrow(
      new RegExp(`at line [56] .*a policy is given a state "${name}"`),
    );
  });

  it('is refused a name that was saved in a legacy code page', () => {
    const file = Buffer.from(SAMPLE.replace('fresh quotes', 'größe'), 'latin1');
    expect(() => configOf(file)).toThrow(/line 3 .* save the file as UTF-8/);
  });

  it('is read as drawn if it has a lifecycle, or is not meant for a bus', () => {
    expect(configOf(KEY.replace('chart key', 'chart policy'))).toEqual({ ...configOf(KEY), id: 'policy' });
    expect(configOf(policy('a --> lapsed : miss')).states).toEqual({
      a: { on: { miss: [{ target: 'lapsed' }] } },
      lapsed: {},
    });
  });

  it('is how a named key chart prints, unless its lifecycle is unusual', () => {
    const named = (chart) => diagramFromMachine({ ...chart, meta: { name: 'mine' } });
    expect(named(throttle(100))).toContain('chart policy');
    expect(named(throttle(100))).not.toMatch(/admits|evict|drain|done/);
    expect(named(debounce(100))).toContain('draining : tags delivers\n');
    expect(named(configOf(KEY))).toBe(KEY.replace('chart key\n', '$&  %% quick-listener name mine\n'));
  });

  it.each(readdirSync('test/diagram/samples/recipes-0.2.0'))('leaves the released %s as it was', (name) => {
    const text = readFileSync(`test/diagram/samples/recipes-0.2.0/${name}`, 'utf8');
    expect(diagramFromMachine(machineFromDiagram(text)).split('\n').sort()).toEqual(text.split('\n').sort());
  });
});

describe('a counting guard', () => {
  it.each(['running>=4', ' running >=4 ', 'running  >=  4'])('can be typed as [%s]', (guard) => {
    expect(configOf(policy(`a --> b : go [${guard}]`)).states.a.on.go[0].guard).toBe('running >= 4');
  });

  it.each([
    'running == 4',
    'runing > 4',
    'running > four',
    'age > 5',
    'age > 1.5s',
    'delivered > 5',
    'held ≥ 1',
  ])('is refused as [%s], in a note too', (guard) => {
    expect(() => configOf(policy(`a --> b : go [${guard}]`))).toThrow(
      /line 4 .* must read like "running >= 4"/,
    );
    expect(() =>
      configOf(policy(`note right of a : on go [${guard.replace('runing', 'held x')}] / drop`)),
    ).toThrow('line 4');
  });
});

describe('an expect line', () => {
  it.each([
    '%% expect all arrive',
    '%%Expect: all  arrive',
    '%% expects all arrive',
    '%% expcet all arrive',
    '%% except all arrive',
    '%% expect all arrive %% at last',
    'a --> b : go %% expect all arrive',
  ])('is read from %j', (line) => {
    expect(configOf(policy(line)).meta).toEqual({ expect: ['all arrive'] });
  });

  it.each(['%% expert mode', '%% expected to be slow', 'a --> b : go %% expect delays', '%% name a'])(
    'is not found in the prose %j',
    (line) => expect(configOf(policy(line)).meta).toBeUndefined(),
  );

  it('does not stop a diagram from running if it cannot be understood', () => {
    expect(configOf(policy('%% expect trouble')).meta).toEqual({ expect: ['trouble'] });
  });

  it('stays one comment when printed', () => {
    const meta = { name: 'a\nb --> c : go', expect: ['at most 1 per 60000ms', '%%{init', 5] };
    const chart = { id: 'mine', initial: 'a', states: { a: {} } };
    expect(configOf(diagramFromMachine({ ...chart, meta }))).toEqual({
      ...chart,
      meta: { name: 'a b --> c : go', expect: ['at most 1 per 1min', '%{init'] },
    });
  });
});
