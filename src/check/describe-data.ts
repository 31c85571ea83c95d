/** A context as text. What it holds of the bus, and the fields that differ in each run, are left out. */
export function describeData(data: unknown): string {
  const seen = new Set<unknown>();
  return JSON.stringify(data, (name, value: unknown) => {
    if (typeof value === 'bigint') return `${value}`;
    if (typeof value !== 'object' || value === null) return value;
    if (seen.has(value) || name === 'settlement' || 'sessionId' in value) return undefined;
    seen.add(value);
    return value instanceof Set || value instanceof Map ? [...value] : value;
  });
}
