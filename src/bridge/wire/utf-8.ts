/** The most bytes that one UTF-16 code unit takes. */
export const MOST_BYTES_A_UNIT = 3;

const SLAB_BYTES = 65_536;

// They are made at first use, since some test environments have neither.
let encoder: TextEncoder | undefined;
let decoder: TextDecoder | undefined;

let slab = new Uint8Array(0);
let used = 0;

/** Short texts share a slab, each part of which is written once: a buffer costs more to make than to fill. */
export function encode(text: string): Uint8Array {
  encoder ??= new TextEncoder();
  const most = text.length * MOST_BYTES_A_UNIT;
  if (most > SLAB_BYTES / 8) return encoder.encode(text);
  if (used + most > slab.length) [slab, used] = [new Uint8Array(SLAB_BYTES), 0];
  const start = used;
  used += encoder.encodeInto(text, slab.subarray(start)).written;
  return slab.subarray(start, used);
}

/** Throws if the bytes are not UTF-8. */
export function decode(bytes: Uint8Array): string {
  return (decoder ??= new TextDecoder('utf-8', { fatal: true })).decode(bytes);
}

export function startsWith(bytes: Uint8Array, opening: Uint8Array): boolean {
  for (let at = opening.length - 1; at >= 0; at--) if (bytes[at] !== opening[at]) return false;
  return true;
}
