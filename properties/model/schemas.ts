import { busError, SCHEMAS, type Sample } from '../programs/samples.js';
import type { Addressed, World } from './world.js';

/** What enters the bus in place of a sample, once the schemas of its keys have seen it. Throws if one refuses it. */
export function passSchemas(
  world: World,
  part: 'data' | 'response',
  keys: Addressed,
  sample: Sample,
): Sample {
  const names = (keys ?? Object.keys(world.schemas)).flatMap((key) =>
    Object.hasOwn(world.schemas, key) ? (world.schemas[key]?.[part] ?? []) : [],
  );
  if (sample.type !== 'data' || names.length === 0) return sample;
  world.cite('schemas-guard-the-door');
  const outputs = names.map((name) => SCHEMAS[name](sample.value));
  if (outputs.includes(undefined)) throw busError('Schema');
  return { type: 'data', value: outputs[0]?.value };
}

/** A response that its schema refuses is an error response. */
export function checkedResponse(world: World, keys: Addressed, response: Sample): Sample {
  try {
    return passSchemas(world, 'response', keys, response);
  } catch (value) {
    return { type: 'error', value };
  }
}
