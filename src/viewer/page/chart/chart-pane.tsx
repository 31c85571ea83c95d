import { Fragment, type VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { Outline } from '../../../inspect/protocol.js';
import type { Actor } from '../../../inspect/history.js';
import { Chart } from './chart.js';
import { Empty, Pane } from '../pane.js';
import { StateBadge, stateOf } from '../state-badge.js';
import { clockText, keyText } from '../wording.js';

const STEPS_IN_TRAIL = 6;

interface ChartPaneProps {
  actor: Actor | undefined;
  outline: Outline | undefined;
  /** The registry, and actors of kinds that have no pane. */
  others: Actor[];
  onSelect: (actor: Actor) => void;
}

function Trail({ actor }: { actor: Actor }): VNode {
  const steps = actor.steps.slice(-STEPS_IN_TRAIL);
  return (
    <footer class="trail" aria-label="Latest states">
      <div>
        {actor.stepCount > steps.length && '…'}
        {steps.map(({ state }, index) => (
          <Fragment key={index}>
            {index > 0 && '→'}
            <StateBadge state={state} />
          </Fragment>
        ))}
      </div>
      <time>since {clockText(steps.at(-1)?.at ?? actor.startedAt)}</time>
    </footer>
  );
}

export function ChartPane({ actor, outline, others, onSelect }: ChartPaneProps): VNode {
  const [isEnlarged, setEnlarged] = useState(false);
  const tools = (
    <>
      {others.length > 0 && (
        <select
          aria-label="Other actors"
          value={others.some(({ id }) => id === actor?.id) ? actor?.id : ''}
          onChange={({ currentTarget }) => onSelect(others[currentTarget.selectedIndex - 1] as Actor)}
        >
          <option value="" disabled>
            Others ({others.length})
          </option>
          {others.map((other) => (
            <option key={other.id} value={other.id}>
              {other.label}: {stateOf(other)}
            </option>
          ))}
        </select>
      )}
      <button aria-keyshortcuts="e" title="Shortcut: e" onClick={() => setEnlarged(!isEnlarged)}>
        {isEnlarged ? 'Shrink' : 'Enlarge'}
      </button>
    </>
  );
  const note = actor && <code title={actor.label}>{keyText(actor.label)}</code>;
  return (
    <Pane name={isEnlarged ? 'chart enlarged' : 'chart'} title="Statechart" note={note} tools={tools}>
      {actor && outline?.states[0] ? (
        <>
          <Chart outline={outline} step={actor.steps.at(-1)} />
          <Trail actor={actor} />
        </>
      ) : (
        <Empty title="Nothing is selected">Choose a key or a wait to see the machine that runs it.</Empty>
      )}
    </Pane>
  );
}
