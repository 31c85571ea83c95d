import { MARK, type Preview } from './preview.js';

const WIDEST_LINE = 72;

function enclose(open: string, parts: string[], close: string): string {
  const line = parts.join(', ');
  if (line.length > WIDEST_LINE) return `${open}\n  ${parts.join(',\n').replaceAll('\n', '\n  ')}\n${close}`;
  return open === '{' && line ? `{ ${line} }` : open + line + close;
}

function nameText(name: string): string {
  const own = name.startsWith(MARK) ? name.slice(MARK.length) : name;
  return /^[A-Za-z_$…][\w$]*$/.test(own) ? own : JSON.stringify(own);
}

/** Writes a preview much as a console would. */
export function previewText(value: Preview): string {
  if (typeof value !== 'object' || value === null) return JSON.stringify(value);
  if (Array.isArray(value)) return enclose('[', value.map(previewText), ']');
  const heading = value[MARK] as string | undefined;
  const parts = Object.entries(value)
    .filter(([name]) => name !== MARK)
    .map(([name, field]) => `${nameText(name)}: ${previewText(field)}`);
  if (heading === undefined) return enclose('{', parts, '}');
  return parts.length === 0 ? heading : `${heading} ${enclose('{', parts, '}')}`;
}
