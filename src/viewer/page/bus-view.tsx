import type { VNode } from 'preact';
import { useEffect, useMemo, useState } from 'preact/hooks';
import type { Actor, History } from '../../inspect/history.js';
import { mention } from '../../inspect/mention.js';
import type { LogEntry } from '../../inspect/protocol.js';
import { Audience } from './audience.js';
import { ChartPane } from './chart/chart-pane.js';
import type { Crossings } from './events/crossings.js';
import { DetailsPane } from './events/details-pane.js';
import { LogPane } from './events/log-pane.js';
import { useNearKey } from './events/use-near-key.js';
import type { FlowGraph, FlowNode } from './flow/flow-graph.js';
import { FlowPane } from './flow/flow-pane.js';
import { focusOn } from './flow/focus.js';
import { KeysPane, type KeyChoice } from './keys/keys-pane.js';
import { ListenersPane } from './listeners-pane.js';
import { asOf, momentsOf } from './moments.js';
import { RewindBar, type Rewind } from './rewind-bar.js';
import { roleOf, sortActors } from './sort-actors.js';
import { Outlines } from './state-badge.js';
import { WaitsPane } from './waits-pane.js';

const MOST_NAMED = 5;

/** A bus gets a new history when the page reconnects, and a recording can be opened again under its name. */
const identityOf = (history: History): unknown => (history.isRecording ? history : history.latest.bus);

interface BusViewProps {
  history: History;
  now: number;
  crossings: Crossings;
  /** The switch between the keys and the flow. */
  tabs: VNode;
  showsFlow: boolean;
  /** There while the flow is shown, or one of its nodes is chosen. */
  graph: FlowGraph | undefined;
  node: FlowNode | undefined;
  onChooseNode: (node: FlowNode | undefined) => void;
  entry: LogEntry | undefined;
  /** An entry may be of another bus, which is then shown. */
  onChooseEntry: (entry: LogEntry | undefined, history?: History) => void;
}

/** State that starts afresh for another bus. The view itself stays, so that a click in the flow does not reset the flow. */
function useStateOf<Value>(history: History): [Value | undefined, (value: Value | undefined) => void] {
  const [state, setState] = useState<{ bus: unknown; value: Value | undefined }>();
  const bus = identityOf(history);
  return [state && state.bus === bus ? state.value : undefined, (value) => setState({ bus, value })];
}

export function BusView(props: BusViewProps): VNode {
  const { history, now, crossings, tabs, graph, node, onChooseNode, entry, onChooseEntry } = props;
  const [rewind, setRewind] = useStateOf<Rewind>(history);
  const moment = rewind?.moments[rewind.place];
  const moments = useMemo(() => rewind?.moments ?? momentsOf(history), [history, history.latest, rewind]);
  const { keys, servers, waits, others } = useMemo(
    () => sortActors(history, moment),
    [history, history.latest, moment],
  );
  const audience = useMemo(() => new Audience(history.listeners.values()), [history, history.latest]);
  const focus = useMemo(() => graph && node && focusOn(node, graph, audience), [graph, node, audience]);

  // A key, a policy and a worker are followed by name through their restarts. Another actor is kept, to outlast the history's bound.
  const [selection, select] = useStateOf<KeyChoice | Actor>(history);
  const choice = selection && 'key' in selection ? selection : undefined;
  const latest = selection && 'id' in selection ? (history.actors.get(selection.id) ?? selection) : undefined;
  const actor = latest && moment !== undefined ? asOf(latest, moment) : latest;
  const roles = choice && servers.get(choice.key);
  const own = choice && keys.get(choice.key)?.at(-1);
  const shown = actor ?? roles?.get(choice?.role ?? '')?.at(-1) ?? own;
  const selectFirst = (isWanted: (key: string) => boolean): void => {
    const key = [...keys.keys()].find(isWanted);
    if (key !== undefined)
      select({
        key,
        role: keys.get(key)?.at(-1)?.outline === -1 ? servers.get(key)?.keys().next().value : undefined,
      });
  };
  useEffect(() => {
    // A selection that had not begun at the slider's moment comes back when the slider does.
    if (!shown && (!rewind || selection === undefined)) selectFirst(() => true);
    else if (latest) select(latest);
  }, [shown, latest, keys]);
  useEffect(() => {
    const worker = history.groups.get(node?.group ?? -1)?.worker;
    if (worker)
      select({ key: worker.key, role: roleOf({ serves: { key: worker.key, name: node?.title ?? '' } }) });
    else if (focus) selectFirst(focus.hasKey);
  }, [node?.id, history]);

  const near = useNearKey(entry, keys);
  const busy = [...history.groups.values()].filter(({ running }) => running > 0);
  const view = { history, audience, crossings, moment, focus };
  return (
    <Outlines.Provider value={history.outlines}>
      <RewindBar moments={moments} rewind={rewind} onChange={setRewind}>
        {node && (
          <button
            class="focus"
            aria-pressed
            aria-keyshortcuts={entry ? undefined : 'Escape'}
            title="Show everything again"
            onClick={() => onChooseNode(undefined)}
          >
            <span>
              Only <code>{node.title}</code>
            </span>
            ✕
          </button>
        )}
      </RewindBar>
      <main class="panes">
        {props.showsFlow && graph ? (
          <FlowPane tabs={tabs} graph={graph} chosen={node?.id} onChoose={onChooseNode} />
        ) : (
          <KeysPane
            {...view}
            tabs={tabs}
            keys={keys}
            servers={servers}
            waits={waits}
            moments={moments}
            now={now}
            selected={choice}
            onSelect={(chosen) => (select(chosen), onChooseEntry(undefined))}
          />
        )}
        <LogPane key={identityOf(history)} {...view} keys={keys} selected={entry} onSelect={onChooseEntry} />
        {entry && <DetailsPane {...view} entry={entry} near={near} onSelect={onChooseEntry} />}
        <ChartPane
          actor={shown}
          outline={shown && history.outlines.get(shown.outline)}
          siblings={
            own && roles ? [...Array.from(roles.values(), (lives) => lives.at(-1) as Actor), own] : []
          }
          others={others}
          onSelect={select}
        />
        <ListenersPane {...view} selectedKey={choice?.key} />
        <WaitsPane
          waits={focus ? waits.filter(({ wait }) => wait?.keys?.some(focus.hasKey)) : waits}
          now={moment ?? now}
          running={rewind ? undefined : busy.slice(0, MOST_NAMED).map(mention)}
          explain={(event, holdUp) => crossings.explain(history, event, holdUp)}
          selected={latest?.id}
          onSelect={select}
        />
      </main>
    </Outlines.Provider>
  );
}
