export const ANONYMOUS = '(anonymous)';

/** A call site's file name and line. */
export const shortSite = (site: string): string => site.replace(/^.*[\\/]/, '').replace(/(:\d+):\d+$/, '$1');

/** A listener in a sentence: by its name or, if it has none, by its line. */
export const mention = ({ name, site }: { name: string; site?: string | undefined }): string =>
  name === ANONYMOUS && site ? `the listener at ${shortSite(site)}` : name;
