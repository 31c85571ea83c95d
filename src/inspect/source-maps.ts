// A browser's stacks give the lines of the scripts that it loaded. The app's own page maps them to the source, so the
// viewer never has to fetch an address that a bus has named.
import { FlattenMap, originalPositionFor, type TraceMap } from '@jridgewell/trace-mapping';
import { isInBrowser, shortSite, UNNAMED } from './mention.js';
import { clip } from './preview.js';
import type { Batch, LogEntry } from './protocol.js';

/** Hot reload gives a script a new address at each change. */
const MOST_MAPS = 1000;
const PATIENCE = 3000;
const PLACE = /(https?:\/\/\S+?):(\d+):(\d+)(?![\w/:])/g;
const MENTION = new RegExp(`${UNNAMED} (${PLACE.source})`, 'g');
const MAP_COMMENT = /^\/\/[#@] sourceMappingURL=(\S+)\s*$/gm;

/** By the script's address. It has `undefined` while the map is loading, and if there is none. */
const maps = new Map<string, TraceMap | undefined>();
const loading = new Set<Promise<void>>();

async function readMapOf(script: string): Promise<TraceMap | undefined> {
  const signal = AbortSignal.timeout(PATIENCE);
  const response = await fetch(script, { signal });
  const named = [...(await response.text()).matchAll(MAP_COMMENT)].at(-1)?.[1];
  const address = response.headers.get('sourcemap') ?? named;
  if (!address) return undefined;
  // Not fetched, since a Content Security Policy seldom allows `data:`.
  const [, base64] = /^data:.*?;base64,(.*)$/.exec(address) ?? [];
  if (base64 !== undefined) {
    const bytes = Uint8Array.from(atob(base64), (letter) => letter.charCodeAt(0));
    return new FlattenMap(new TextDecoder().decode(bytes), script);
  }
  const { href } = new URL(address, script);
  return new FlattenMap(await (await fetch(href, { signal })).text(), href);
}

/** Begins to load the map for a place on the page's own stack. It is done at once, since the file may soon change. */
export function loadMapFor(site: string): void {
  const script = /^(https?:.+):\d+:\d+$/.exec(site)?.[1];
  if (script === undefined || maps.has(script) || !isInBrowser()) return;
  if (maps.size >= MOST_MAPS) maps.delete(maps.keys().next().value as string);
  maps.set(script, undefined);
  const load: Promise<void> = readMapOf(script)
    .then((map) => void maps.set(script, map))
    // Without a map, the script's own line is shown.
    .catch(() => {})
    .finally(() => loading.delete(load));
  loading.add(load);
}

/** Resolves when the maps that are on their way have come or failed. */
export const pendingMaps = (): Promise<unknown> => Promise.all(loading);

function sourcePlace(script: string, line: number, column: number): string {
  const map = maps.get(script);
  const found = map && line > 0 && column > 0 && originalPositionFor(map, { line, column: column - 1 });
  const place =
    found && found.source !== null
      ? { ...found, column: found.column + 1 }
      : { source: script, line, column };
  // A dev server's query changes at each reload, and says nothing to a person.
  return clip(`${place.source?.replace(/\?.*/, '')}:${place.line}:${place.column}`);
}

const mapPlaces = (text: string): string =>
  text.replace(PLACE, (_, script: string, line: string, column: string) =>
    sourcePlace(script, Number(line), Number(column)),
  );

const mapMentions = (text: string): string =>
  text.replace(MENTION, (_, site: string) => `${UNNAMED} ${shortSite(mapPlaces(site))}`);

const mapSite = <Item extends { site?: string | undefined }>(item: Item): Item =>
  item.site ? { ...item, site: mapPlaces(item.site) } : item;

function mapEntry(entry: LogEntry): LogEntry {
  const { listener, reason, stack, receptions } = entry;
  return {
    ...mapSite(entry),
    listener: listener && mapMentions(listener),
    reason: reason && mapMentions(reason),
    // An error may come from anywhere, so its stack loads no map, and only uses those that are there.
    stack: stack && mapPlaces(stack),
    receptions: receptions?.map(mapSite),
  };
}

/** A copy of the batch with each place in a page's script turned into its place in the source. */
export function withSourcePlaces(batch: Batch): Batch {
  if (!isInBrowser()) return batch;
  return {
    ...batch,
    entries: batch.entries.map(mapEntry),
    amended: batch.amended?.map(mapEntry),
    groups: batch.groups?.map(mapSite),
    routes: batch.routes?.map(mapSite),
    actors: batch.actors.map((actor) => {
      const { wait } = actor;
      return wait
        ? { ...actor, wait: { ...mapSite(wait), holdUp: wait.holdUp && mapMentions(wait.holdUp) } }
        : actor;
    }),
  };
}
