import { deliveryProperties } from './delivery.js';
import { finishingProperties } from './finishing.js';
import { keyProperties } from './keys.js';
import type { NamedProperties } from './scene.js';
import { waitProperties } from './waits.js';

export const NAMED_PROPERTIES: NamedProperties = {
  ...keyProperties,
  ...deliveryProperties,
  ...waitProperties,
  ...finishingProperties,
};
