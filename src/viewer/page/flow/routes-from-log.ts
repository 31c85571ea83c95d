import type { History } from '../../../inspect/history.js';
import { mention } from '../../../inspect/mention.js';
import { withTrouble, type ListenerGroup, type Route } from '../../../inspect/protocol.js';
import { Audience } from '../audience.js';
import { isBroadcast } from '../events/diagnosis.js';

type Party = Pick<Route, 'name' | 'site' | 'group'>;

const partyOf = ({ id, name, site }: ListenerGroup): Party => ({ name, site, group: id });

/** Releases up to 0.2 send no routes, so theirs are counted from the events that were kept. */
export function routesFromLog({ entries, listeners, groups }: History): Route[] {
  const routes = new Map<string, Route>();
  const byMention = new Map(Array.from(groups.values(), (group) => [mention(group), group]));
  const audience = new Audience(listeners.values());
  const add = (key: string | null, role: Route['role'], party: Party, trouble?: string): void => {
    const id = JSON.stringify([key, role, party.group ?? party.site ?? party.name]);
    const route = routes.get(id) ?? { id: routes.size, key, role, ...party, count: 0 };
    routes.set(id, route);
    if (trouble === undefined) route.count++;
    else route.troubles = withTrouble(route, trouble);
  };

  for (const entry of entries) {
    const { type, keys, site, listener = '', receptions = [], passages = [] } = entry;
    const sender = byMention.get(listener);
    const did = (action: string): boolean => passages.some((passage) => passage.action === action);
    for (const key of keys ?? [null]) {
      const note = (trouble?: string): void => add(key, 'key', { name: '' }, trouble);
      if (type === 'wait' && entry.event !== undefined && entry.text.includes('timedOut')) note('timed out');
      if (!isBroadcast(entry) || type === 'done') continue;
      note();
      if (did('refused')) note('refused by its chart');
      else if (entry.isProblem && entry.reached === 0) note('unheard');
      if (did('resent')) note('retried');
      else if (!did('received')) add(key, 'sender', sender ? partyOf(sender) : { name: '', site });
      for (const { action, by } of passages)
        if (action === 'sent' || action === 'received') add(key, action, { name: by });
      for (const { listener: id, name, site: addedAt, outcome } of receptions) {
        const record = listeners.get(id);
        const isOnKey = key === null || keys?.length === 1 || !record || audience.of([key]).includes(record);
        if (!isOnKey || !/^(ran|running|failed|taken)$/.test(outcome)) continue;
        const party = { name, site: addedAt, group: record?.group };
        add(key, 'listener', party);
        if (outcome === 'failed') add(key, 'listener', party, 'failed');
      }
    }
  }
  return [...routes.values()];
}
