/** What a decoder puts in the place of bytes that are not text. */
export const UNDECODABLE = '\uFFFD';

/** Decodes a saved file as UTF-8 or UTF-16, and drops its byte-order mark. */
export function decodeText(bytes: Uint8Array): string {
  return new TextDecoder(encodingOf(bytes)).decode(bytes);
}

function encodingOf(bytes: Uint8Array): string {
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return 'utf-16le';
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return 'utf-16be';
  // Without a mark, UTF-16 shows in the zero half of each ASCII character.
  let even = 0;
  let odd = 0;
  bytes.forEach((byte, index) => {
    if (byte === 0 && index % 2 === 0) even++;
    else if (byte === 0) odd++;
  });
  if (Math.max(even, odd) * 8 <= bytes.length) return 'utf-8';
  return odd > even ? 'utf-16le' : 'utf-16be';
}
