import type { Passage } from './protocol.js';

export const ANONYMOUS = '(anonymous)';
export const UNNAMED = 'the listener at';

export const isInBrowser = (): boolean => 'document' in globalThis || 'WorkerGlobalScope' in globalThis;

/** A call site's file name and line. */
export const shortSite = (site: string): string => site.replace(/^.*[\\/]/, '').replace(/(:\d+):\d+$/, '$1');

/** A listener in a sentence: by its name or, if it has none, by its line. */
export const mention = ({ name, site }: { name: string; site?: string | undefined }): string =>
  name === ANONYMOUS && site ? `${UNNAMED} ${shortSite(site)}` : name;

/** As `mention`, but a place in a page's script is left whole, for `withSourcePlaces` to map and then shorten. */
export const mentionUnmapped = (listener: Parameters<typeof mention>[0]): string =>
  listener.name === ANONYMOUS && isInBrowser() && /^https?:/.test(listener.site ?? '')
    ? `${UNNAMED} ${listener.site}`
    : mention(listener);

const POLICY_WORDS = new Map([
  ['delivered', 'let through'],
  ['closed', 'given up'],
]);

/** What a policy did with a broadcast, such as `refused by throttle (cooling)`. */
export const verdictText = ({ action, policy, by }: Passage): string =>
  `${POLICY_WORDS.get(action) ?? action} by ${policy} (${by})`;

/** What a listener that has not finished is doing with a broadcast. */
export const UNFINISHED: ReadonlyMap<string, string> = new Map([
  ['running', 'has not finished'],
  ['paused', 'is paused'],
  ['waiting', 'has not started yet'],
]);
