import { expect, it } from 'vitest';
import { gzippedBytes } from '../bench/size.js';

// The aim is 27 kB, and it is missed. This stops the entry from growing further.
it('keeps the main entry, with XState, within 34.5 kB minified and gzipped', async () => {
  expect(await gzippedBytes(`export * from 'quick-listener'`)).toBeLessThanOrEqual(34_500);
});
