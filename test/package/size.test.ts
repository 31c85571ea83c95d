import { expect, it } from 'vitest';
import { gzippedBytes } from '../bench/size.js';

it('keeps the main entry, with XState, within 27 kB minified and gzipped', async () => {
  expect(await gzippedBytes(`export * from 'quick-listener'`)).toBeLessThanOrEqual(27_000);
});
