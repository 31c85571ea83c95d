import type { VNode } from 'preact';
import { useMemo, useState } from 'preact/hooks';
import type { History } from '../../inspect/history.js';
import type { ListenerGroup } from '../../inspect/protocol.js';
import { isPresent, type Audience } from './audience.js';
import type { Focus } from './flow/focus.js';
import { Empty, Pane } from './pane.js';
import { RowList } from './row-list.js';
import { ShortSite, Site } from './site.js';
import { addressOf, counted, countText, durationText, keyText } from './wording.js';

/** A call of this many milliseconds is marked as slow. */
const SLOW = 100;

interface ListenersPaneProps {
  history: History;
  audience: Audience;
  focus: Focus | undefined;
  selectedKey: string | undefined;
  moment: number | undefined;
}

interface Row {
  id: number;
  name: string;
  /** What it listens to. */
  address: string;
  group: ListenerGroup;
}

/** The groups that had begun by a moment, with their counts of then. What ran or was growing then is not kept. */
function groupsAt({ groups, listeners }: History, moment: number | undefined): ListenerGroup[] {
  if (moment === undefined) return [...groups.values()];
  const counts = new Map<number, number>();
  for (const listener of listeners.values()) {
    if (listener.addedAt > moment) continue;
    counts.set(listener.group, (counts.get(listener.group) ?? 0) + Number(isPresent(listener, moment)));
  }
  return [...groups.values()].flatMap((group) => {
    const count = counts.get(group.id);
    return count === undefined ? [] : { ...group, count, isGrowing: false, running: 0 };
  });
}

function groupRows(groups: ListenerGroup[], { listeners }: History): Row[] {
  const addresses = new Map<number, string>();
  for (const listener of listeners.values()) {
    const [known, own] = [addresses.get(listener.group), addressOf(listener)];
    addresses.set(listener.group, (known ?? own) === own ? own : 'several keys');
  }
  return groups
    .map((group) => ({
      id: group.id,
      name: group.name,
      address: group.worker?.key ?? addresses.get(group.id) ?? '',
      group,
    }))
    .sort(
      ({ group: first }, { group: second }) =>
        Number(second.isGrowing) - Number(first.isGrowing) || second.longestTime - first.longestTime,
    );
}

function ListenerRow({ row: { name, address, group }, isOne }: { row: Row; isOne: boolean }): VNode {
  const { site, count, isGrowing, calls, running, totalTime, longestTime, worker } = group;
  const sharing = isOne && count > 1 ? `1 of ${countText(count)}` : `× ${countText(count)}`;
  const work = [
    counted(calls, worker ? 'attempt' : 'call'),
    worker?.failures && `${countText(worker.failures)} failed`,
    running > 0 && `${countText(running)} running`,
  ];
  return (
    <>
      <span class="call">
        <code title={name}>{name}</code> <small class="count">{sharing}</small>
        {isGrowing && <span class="badge tone-red">growing</span>}
        <small class="address"> {address && `on ${address}`}</small>
      </span>
      {worker?.deadLetters ? (
        <span class="times badge tone-red">{counted(worker.deadLetters, 'dead letter')}</span>
      ) : (
        <small class={longestTime >= SLOW ? 'times slow' : 'times'}>
          {calls > 0 && `${durationText(longestTime)} max`}
        </small>
      )}
      <ShortSite site={site} unknown="call site not captured" />
      <small class="times work">
        {work.filter(Boolean).join(' · ')}
        {calls > 1 && !worker?.failures && (
          <span class="mean"> · {durationText(totalTime / calls)} mean</span>
        )}
      </small>
    </>
  );
}

/** The lines that added listeners, with the growing first and then the slowest, or each listener of one key. */
export function ListenersPane({ history, audience, focus, selectedKey, moment }: ListenersPaneProps): VNode {
  const [wantsKey, setWantsKey] = useState(false);
  const [selected, select] = useState<Row | undefined>(undefined);
  const key = wantsKey ? selectedKey : undefined;
  const rows = useMemo((): Row[] => {
    const groups = groupsAt(history, moment).filter(({ id }) => !focus || focus.groups.has(id));
    if (key === undefined) return groupRows(groups, history);
    const byId = new Map(groups.map((group) => [group.id, group]));
    const workers = groupRows(
      groups.filter(({ worker }) => worker?.key === key),
      history,
    );
    const listeners = audience.of([key]).flatMap((listener) => {
      const group = byId.get(listener.group);
      return group && isPresent(listener, moment)
        ? { id: listener.id, name: listener.name, address: addressOf(listener), group }
        : [];
    });
    // A listener's id must not meet a group's.
    return [...listeners, ...workers.map((row) => ({ ...row, id: -1 - row.id }))];
  }, [history.latest, key, moment, focus]);

  const tools = (
    <button
      aria-pressed={wantsKey}
      disabled={selectedKey === undefined}
      onClick={() => (setWantsKey(!wantsKey), select(undefined))}
    >
      On the selected key
    </button>
  );
  const note = key === undefined ? 'by call site' : <code>{keyText(key)}</code>;
  return (
    <Pane name="listeners" title="Listeners" note={note} tools={tools}>
      {rows.length > 0 ? (
        <RowList
          label="Listeners"
          items={rows}
          rowHeight={46}
          idOf={({ id }) => id}
          selected={selected?.id}
          onSelect={select}
          classOf={({ group }) => (group.count === 0 ? 'ended' : '')}
        >
          {(row) => <ListenerRow row={row} isOne={key !== undefined} />}
        </RowList>
      ) : (
        <Empty title="No listeners">
          Each listener and stream appears here, with the line that added it.
        </Empty>
      )}
      {selected?.group.site && (
        <footer>
          Added at <Site site={selected.group.site} />
        </footer>
      )}
    </Pane>
  );
}
