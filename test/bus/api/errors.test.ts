import { describe, expect, it } from 'vitest';
import * as quickListener from '../../../src/index.js';

const classes = Object.entries(quickListener).filter(([name]) => name.endsWith('Error'));

describe('the error classes', () => {
  it.each(classes)('names %s after its class, and tells it from the others', (name, Class) => {
    const error = new Class('message', { cause: 1 });
    expect(error).toMatchObject({ name, message: 'message', cause: 1 });
    expect(error.stack).toMatch(new RegExp(`^${name}: message`));
    expect([error instanceof Error, error instanceof TypeError]).toEqual([
      true,
      name === 'QuickListenerTypeError',
    ]);
    const kinds = name === 'QuickListenerRefusedError' ? ['QuickListenerNoListenerError', name] : [name];
    expect(classes.flatMap(([other, Other]) => (error instanceof Other ? other : []))).toEqual(kinds);
    expect([null, undefined, new Error('x'), { name }].some((other) => other instanceof Class)).toBe(false);
  });

  it('can be subclassed', () => {
    const { QuickListenerLimitError } = quickListener;
    class Own extends QuickListenerLimitError {}
    expect(new Own('') instanceof QuickListenerLimitError).toBe(true);
    expect([new Own('') instanceof Own, new QuickListenerLimitError('') instanceof Own]).toEqual([
      true,
      false,
    ]);
  });

  it('counts one lost event, unless it is told how many', () => {
    const { QuickListenerLossError: Loss } = quickListener;
    expect([new Loss('').count, new Loss('', { count: 3 }).count]).toEqual([1, 3]);
  });
});
