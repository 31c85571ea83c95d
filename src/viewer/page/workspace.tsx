import type { VNode } from 'preact';
import { useMemo, useState } from 'preact/hooks';
import type { History } from '../../inspect/history.js';
import type { LogEntry } from '../../inspect/protocol.js';
import { BusView } from './bus-view.js';
import { Crossings } from './events/crossings.js';
import { flowGraph } from './flow/flow-graph.js';
import { joinedBuses, rememberLinks } from './flow/joined-buses.js';

/** The flow is worked out afresh this often at most, in milliseconds, since it reads every route and listener. */
const FLOW_INTERVAL = 600;

interface WorkspaceProps {
  histories: History[];
  shown: History;
  onChoose: (history: History) => void;
  now: number;
  /** The time on the shown bus, which stands still if it is not heard from. */
  busTime: number;
}

function Tabs({
  showsFlow,
  onChange,
}: {
  showsFlow: boolean;
  onChange: (showsFlow: boolean) => void;
}): VNode {
  return (
    <span class="tabs" role="tablist">
      {[false, true].map((isFlow) => (
        <button
          key={isFlow}
          role="tab"
          aria-selected={isFlow === showsFlow}
          aria-keyshortcuts={isFlow === showsFlow ? undefined : 'v'}
          title="Shortcut: v"
          onClick={() => onChange(isFlow)}
        >
          {isFlow ? 'Flow' : 'Keys'}
        </button>
      ))}
    </span>
  );
}

/** Holds what spans the buses: their crossings, the flow, and the choices that can lead from one bus to another. */
export function Workspace({ histories, shown, onChoose, now, busTime }: WorkspaceProps): VNode {
  // In the address, so that it outlasts a reload.
  const [showsFlow, setShowsFlow] = useState(location.hash === '#flow');
  const [nodeId, setNodeId] = useState<string>();
  const [chosen, setChosen] = useState<{ entry: LogEntry; history: History }>();

  const versions = histories.map(({ latest }) => `${latest.bus} ${latest.at} ${latest.sequence}`).join();
  const crossings = useMemo(() => new Crossings(histories), [versions, shown]);
  useMemo(() => rememberLinks(crossings), [crossings]);
  const needsGraph = showsFlow || nodeId !== undefined;
  const settledVersions = useMemo(() => versions, [Math.floor(now / FLOW_INTERVAL)]);
  const graph = useMemo(
    () => (needsGraph ? flowGraph(joinedBuses(shown, histories, now), crossings) : undefined),
    [needsGraph, shown, settledVersions],
  );
  const node = graph?.nodes.find(({ id, history = shown }) => id === nodeId && history === shown);

  const switchView = (isFlow: boolean): void => {
    history.replaceState(null, '', isFlow ? '#flow' : location.search);
    setShowsFlow(isFlow);
  };
  return (
    <BusView
      history={shown}
      now={busTime}
      crossings={crossings}
      tabs={<Tabs showsFlow={showsFlow} onChange={switchView} />}
      showsFlow={showsFlow}
      graph={graph}
      node={node}
      onChooseNode={(next) => {
        setNodeId(next?.id);
        setChosen(undefined);
        if (next?.history) onChoose(next.history);
      }}
      entry={chosen?.history === shown ? chosen.entry : undefined}
      onChooseEntry={(entry, history = shown) => {
        setChosen(entry && { entry, history });
        if (history !== shown) onChoose(history);
      }}
    />
  );
}
