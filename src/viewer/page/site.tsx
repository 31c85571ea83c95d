import type { VNode } from 'preact';
import { shortSite } from '../../inspect/mention.js';

/** A call site in a row: its file's name and its line. */
export function ShortSite({ site, unknown = '' }: { site: string | undefined; unknown?: string }): VNode {
  return (
    <code class="site" title={site}>
      {site ? shortSite(site) : unknown}
    </code>
  );
}

/** A whole call site, which breaks at its slashes. */
export function Site({ site = 'call site not captured' }: { site: string | undefined }): VNode {
  return (
    <code class="site">{site.split(/(?<=[\\/])/).flatMap((part, place) => [part, <wbr key={place} />])}</code>
  );
}
