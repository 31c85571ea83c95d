import { Fragment, type VNode } from 'preact';
import { useContext, useMemo, useState } from 'preact/hooks';
import type { Outline } from '../../../inspect/protocol.js';
import type { Actor } from '../../../inspect/history.js';
import { Chart } from './chart.js';
import { withoutLifecycle } from './without-lifecycle.js';
import { Empty, Pane } from '../pane.js';
import type { KeyChoice } from '../keys/keys-pane.js';
import { roleOf } from '../sort-actors.js';
import { Outlines, StateBadge } from '../state-badge.js';
import { lookOf, stateOf } from '../state-look.js';
import { clockText, keyText } from '../wording.js';

const STEPS_IN_TRAIL = 6;

interface ChartPaneProps {
  actor: Actor | undefined;
  outline: Outline | undefined;
  /** If the selected key has policies or workers: those, and then the key itself. */
  siblings: Actor[];
  /** The registry, and actors of kinds that have no pane. */
  others: Actor[];
  onSelect: (choice: Actor | KeyChoice) => void;
}

function Trail({ actor }: { actor: Actor }): VNode {
  const steps = actor.steps.slice(-STEPS_IN_TRAIL);
  return (
    <footer class="trail" aria-label="Latest states">
      <div>
        {actor.stepCount > steps.length && '…'}
        {steps.map((step, index) => (
          <Fragment key={index}>
            {index > 0 && '→'}
            <StateBadge actor={actor} step={step} />
          </Fragment>
        ))}
      </div>
      <time>since {clockText(steps.at(-1)?.at ?? actor.startedAt)}</time>
    </footer>
  );
}

export function ChartPane({ actor, outline: whole, siblings, others, onSelect }: ChartPaneProps): VNode {
  const outlines = useContext(Outlines);
  const isRunningPolicy = actor?.kind === 'policy' && !actor.isEnded;
  const outline = useMemo(
    () => (whole && isRunningPolicy ? withoutLifecycle(whole) : whole),
    [whole, isRunningPolicy],
  );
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
  const note = actor && <code title={actor.label}>{keyText(actor.serves?.key ?? actor.label)}</code>;
  return (
    <Pane name={isEnlarged ? 'chart enlarged' : 'chart'} title="Statechart" note={note} tools={tools}>
      {siblings.length > 0 && (
        <nav class="siblings" aria-label="The key's charts">
          {siblings.map((sibling) => (
            <button
              key={roleOf(sibling) ?? ''}
              aria-pressed={sibling === actor}
              onClick={() => onSelect({ key: sibling.serves?.key ?? sibling.label, role: roleOf(sibling) })}
            >
              {sibling.serves?.name ?? 'key'} <StateBadge actor={sibling} />
            </button>
          ))}
        </nav>
      )}
      {actor && outline?.states[0] ? (
        <>
          <Chart outline={outline} step={actor.steps.at(-1)} tone={lookOf(actor, outlines).tone} />
          <Trail actor={actor} />
        </>
      ) : actor ? (
        <Empty title="This key has no chart here">
          A key gets one when something on this bus listens to it by name.
        </Empty>
      ) : (
        <Empty title="Nothing is selected">Choose a key or a wait to see the machine that runs it.</Empty>
      )}
    </Pane>
  );
}
