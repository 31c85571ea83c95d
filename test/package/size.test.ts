import { expect, it } from 'vitest';
import { gzippedBytes } from '../bench/size.js';

// The target of 22 kB is not met: see docs/performance.md. This stops the entry from growing.
it('keeps the main entry, with XState, within 24 kB minified and gzipped', async () => {
  expect(await gzippedBytes(`export * from 'quick-listener'`)).toBeLessThanOrEqual(24_000);
});
