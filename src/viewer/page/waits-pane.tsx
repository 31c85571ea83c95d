import type { VNode } from 'preact';
import { useMemo } from 'preact/hooks';
import type { WaitFacts } from '../../inspect/protocol.js';
import { spanText } from '../../inspect/span-text.js';
import type { Actor } from '../../inspect/history.js';
import { Empty, Pane } from './pane.js';
import { RowList } from './row-list.js';
import { lastChangeOf, StateBadge, stateOf } from './state-badge.js';
import { countText, keysText } from './wording.js';

interface WaitsPaneProps {
  waits: Actor[];
  now: number;
  selected: number | undefined;
  onSelect: (wait: Actor) => void;
}

function WaitRow({ actor, now }: { actor: Actor; now: number }): VNode {
  const { method, keys, waitsFor, deadline } = actor.wait as WaitFacts;
  const { startedAt, isEnded } = actor;
  const age = Math.max(0, (isEnded ? lastChangeOf(actor) : now) - startedAt);
  const left = deadline === undefined ? 'no deadline' : `${spanText(Math.max(0, deadline - now))} left`;
  return (
    <>
      <span class="call">
        <code>{keysText(keys)}</code> {method}()
      </span>
      <StateBadge state={stateOf(actor)} />
      <small>
        {isEnded ? 'waited' : 'waits'} for {waitsFor}
      </small>
      <small class="age">{isEnded ? `took ${spanText(age)}` : `${spanText(age)} old · ${left}`}</small>
      {!isEnded && deadline !== undefined && (
        <i class="elapsed" style={{ width: `${Math.min(100, (100 * age) / (deadline - startedAt))}%` }} />
      )}
    </>
  );
}

export function WaitsPane({ waits, now, selected, onSelect }: WaitsPaneProps): VNode {
  const [rows, pendingCount] = useMemo(() => {
    const pending = waits.filter(({ isEnded }) => !isEnded).sort((first, second) => first.id - second.id);
    const ended = waits
      .filter(({ isEnded }) => isEnded)
      .sort((first, second) => lastChangeOf(second) - lastChangeOf(first) || second.id - first.id);
    return [[...pending, ...ended], pending.length] as const;
  }, [waits]);

  return (
    <Pane name="waits" title="Waits" note={`${countText(pendingCount)} pending`}>
      {rows.length > 0 ? (
        <RowList
          label="Waits"
          items={rows}
          rowHeight={50}
          idOf={({ id }) => id}
          selected={selected}
          onSelect={onSelect}
          classOf={({ isEnded }) => (isEnded ? 'ended' : '')}
        >
          {(actor) => <WaitRow actor={actor} now={now} />}
        </RowList>
      ) : (
        <Empty title="Nothing is waiting">
          Each <code>request</code>, <code>waitFor…</code> and slow <code>broadcastAndWait</code> appears
          here.
        </Empty>
      )}
    </Pane>
  );
}
