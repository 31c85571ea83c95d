import { expect, it } from 'vitest';
import { gzippedBytes } from '../bench/size.js';

// If features need more room, raise the limit and say why. Never shorten a name or a message to fit it.
it('keeps the main entry, with XState, within 43.5 kB minified and gzipped', async () => {
  expect(await gzippedBytes(`export * from 'quick-listener'`)).toBeLessThanOrEqual(43_500);
});
