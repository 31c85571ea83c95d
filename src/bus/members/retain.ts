import type { Keys } from '../api/event.js';
import type { Retainer } from '../delivery/retention.js';
import type { Host } from './host.js';
import type { Scope } from './scope.js';

/** A call of `retain`. Each key gets a retainer of its own, since that key's `done()` ends it. */
export function retain({ retention, queue }: Host, scope: Scope, count: number): void {
  const retainers = (scope.retainers ??= new Map<string | null, Retainer>());
  const add = (key: string | null): Retainer => {
    const keys: Keys = key === null ? null : [key];
    const dispose = (): void => {
      retainers.delete(key);
      scope.members.remove(link);
      unlist();
      retention.trim(retainer);
    };
    const { nextId: since } = queue;
    const retainer: Retainer = {
      keys,
      pattern: scope.pattern,
      order: 0,
      priority: 0,
      since,
      renewed: since,
      count,
      dispose,
    };
    const link = scope.members.add(retainer);
    const unlist = retention.retainers.add(retainer);
    retainers.set(key, retainer);
    return retainer;
  };
  for (const key of scope.keys ?? [null])
    Object.assign(retainers.get(key) ?? add(key), { count, renewed: queue.nextId });
  retention.trim(scope);
  for (const watcher of retention.watchers) watcher(scope.keys);
}
