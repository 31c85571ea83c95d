import { portOf } from '../../bus/port.js';
import { Emitter } from '../../emitter/index.js';
import { createBus } from '../../index.js';
import { isInBrowser } from '../mention.js';
import { clip } from '../preview.js';
import { loadMapFor } from '../source-maps.js';

/** Enough to get past the bus's own frames. */
const DEPTH = 24;
const MOST_REMEMBERED = 2000;
/** The end of a frame, as V8 (`at name (place)`, `at place`) and the other engines (`name@place`) write it. */
const FRAME = /^(?:\s+at (?:async )?(?:.*? \()?|[^@\s]*@)(.+:\d+:\d+)\)?$/;
const NOT_THE_USERS = /^node:|[\\/]node_modules[\\/]/;
/** The package's folder, then this file as source or as the chunk that .config/bundle-code.js makes of it. */
const THIS_FILE =
  /^(.*?)(?:src[\\/]inspect[\\/]recorder[\\/]call-site|dist[\\/](?:esm|cjs)[\\/]chunks[\\/]quick-listener-recorder)\./;

type AnyFunction = (...parameters: never[]) => unknown;

/** The stack under the running call of `above`. Node has put its places through source maps, if it has those on. */
function stackUnder(above: AnyFunction): string {
  const limit = Error.stackTraceLimit;
  Reflect.set(Error, 'stackTraceLimit', DEPTH);
  const holder: { stack?: unknown } = Error.captureStackTrace === undefined ? new Error() : {};
  Error.captureStackTrace?.(holder, above);
  Reflect.set(Error, 'stackTraceLimit', limit);
  const { stack } = holder;
  return typeof stack === 'string' ? stack : '';
}

/** An observer takes its notes through this. Each frame costs time to print, and so its own are left out of a call site's stack. */
export function takeNote<Note>(task: (note: Note) => void, note: Note): void {
  task(note);
}

/** The places on the stack, innermost first. */
const places = (): string[] => placesIn(stackUnder(stackUnder));

function placesIn(stack: string): string[] {
  return stack.split('\n').flatMap((line) => FRAME.exec(line)?.[1] ?? []);
}

/** In a bundle the bus shares a file with the app, so its places are learnt by calling a spare bus. */
function learnOwnPlaces(): Set<string> {
  const own = new Set<string>();
  const outer = new Set(places());
  const [bus, emitter] = [createBus(), new Emitter()];
  const ignore = (): void => {};
  const learn = (): void => {
    for (const place of places()) if (!outer.has(place)) own.add(place);
  };
  const stops = [bus, emitter.bus].map((each) => portOf(each, 'inspect').observe(learn));
  for (const method of ['on', 'addListener', 'once', 'prependListener', 'prependOnceListener'] as const)
    emitter[method]('a', ignore);
  emitter.onAny(ignore);
  emitter.emit('a');
  emitter.emitAsync('a').catch(ignore);
  for (const handle of [bus('a'), bus(['a', 'b']), bus()]) {
    handle.listen(ignore).broadcast(0).stream();
    handle.events();
    handle[Symbol.asyncIterator]();
    const waits = [handle.waitForNewData(), handle.waitForNewEvent(), handle.waitForResponse()];
    for (const wait of [
      ...waits,
      handle.request(0),
      handle.requestAll(0),
      handle.broadcastAndWait(0),
      handle.done(),
    ])
      wait.catch(ignore);
  }
  for (const stop of stops) stop();
  return own;
}

function recogniseOwn(): (place: string) => boolean {
  const root = THIS_FILE.exec(withoutScheme(places()[0] ?? ''))?.[1];
  if (root === undefined) {
    const own = learnOwnPlaces();
    return (place) => own.has(place);
  }
  return (place) => {
    const path = withoutScheme(place);
    return path.startsWith(root) && /^(dist|src|machines)[\\/]/.test(path.slice(root.length));
  };
}

function withoutScheme(place: string): string {
  return place.replace(/^file:\/\/(\/(?=\w:))?/, '');
}

/** From the working folder, which keeps a recording free of a machine's paths. */
function tidy(place: string): string {
  // A page's script keeps its whole address, which its source map is found by.
  if (isInBrowser() && /^https?:/.test(place)) return place;
  let path = withoutScheme(place).replace(/\?.*(?=:\d+:\d+$)/, '');
  try {
    if (place.startsWith('file:')) path = decodeURIComponent(path);
    const folder = `${globalThis.process.cwd()}/`.replaceAll('\\', '/');
    if (path.replaceAll('\\', '/').startsWith(folder)) path = path.slice(folder.length);
  } catch {
    // A browser has no working folder, and a process can lose its own.
  }
  return clip(path);
}

let isOwn: ((place: string) => boolean) | undefined;

/** To be called from outside the bus, whose frames would otherwise pass for the caller's. */
export function prepareCallSites(): void {
  isOwn ??= recogniseOwn();
}

/** By the stack's text. A program sends from few places, and reading a stack costs as much as taking it. */
const sites = new Map<string, string | undefined>();

/** The line of the user's code that called the bus, as `file:line:column`. */
export function callSite(above: AnyFunction = takeNote): string | undefined {
  const stack = stackUnder(above);
  if (sites.has(stack)) return sites.get(stack);
  const all = placesIn(stack);
  // In a bundle, the recorder's frames above the bus's are not known by their places.
  const start = Math.max(
    0,
    all.findIndex((each) => isOwn?.(each)),
  );
  const site = firstOfTheUser(all.slice(start));
  if (sites.size >= MOST_REMEMBERED) sites.clear();
  sites.set(stack, site);
  if (site) loadMapFor(site);
  return site;
}

/** The line of the component that called a hook, given the stack that the hook took. */
export function hookSite(stack: string): string | undefined {
  const site = throwSite(stack);
  if (site) loadMapFor(site);
  return site;
}

/** The line of the user's code that an error with this stack came from. */
export const throwSite = (stack: string): string | undefined => firstOfTheUser(placesIn(stack));

function firstOfTheUser(all: string[]): string | undefined {
  const place = all.find((each) => !NOT_THE_USERS.test(each) && !isOwn?.(each));
  return place && tidy(place);
}
