import type { VNode } from 'preact';
import { useEffect, useMemo, useState } from 'preact/hooks';
import { Empty, Pane, Search } from '../pane.js';
import { counted, countText } from '../wording.js';
import { FlowDrawing } from './flow-drawing.js';
import type { FlowGraph, FlowNode } from './flow-graph.js';
import { mermaidOf } from './mermaid.js';
import { narrowGraph } from './narrow-graph.js';

const COPIED_FOR = 2000;

interface FlowPaneProps {
  tabs: VNode;
  graph: FlowGraph;
  chosen: string | undefined;
  onChoose: (node: FlowNode | undefined) => void;
}

function CopyButton({ graph }: { graph: FlowGraph }): VNode {
  const [result, setResult] = useState<string>();
  useEffect(() => {
    const timer = result && setTimeout(() => setResult(undefined), COPIED_FOR);
    return () => clearTimeout(timer);
  }, [result]);
  const copy = (): void =>
    void navigator.clipboard.writeText(mermaidOf(graph)).then(
      () => setResult('Copied'),
      () => setResult('The browser refused'),
    );
  return (
    <button class="copy" disabled={graph.nodes.length === 0} aria-live="polite" onClick={copy}>
      {result ?? 'Copy as Mermaid'}
    </button>
  );
}

export function FlowPane({ tabs, graph: whole, chosen, onChoose }: FlowPaneProps): VNode {
  const [search, setSearch] = useState('');
  const [onlyProblems, setOnlyProblems] = useState(false);
  const [isEnlarged, setEnlarged] = useState(false);
  const graph = useMemo(() => narrowGraph(whole, search, onlyProblems), [whole, search, onlyProblems]);
  const { leftOut, keyCount } = graph;
  const tools = (
    <>
      <Search label="Search the flow" shortcut="/" value={search} onChange={setSearch} />
      <button aria-pressed={onlyProblems} onClick={() => setOnlyProblems(!onlyProblems)}>
        Problems
      </button>
      <button onClick={() => setEnlarged(!isEnlarged)}>{isEnlarged ? 'Shrink' : 'Enlarge'}</button>
    </>
  );
  const missing = [
    leftOut.keys > 0 && `${countText(leftOut.keys)} of ${counted(keyCount, 'key')}`,
    leftOut.arrows > 0 && counted(leftOut.arrows, 'arrow'),
  ].filter(Boolean);
  return (
    <Pane name={isEnlarged ? 'flow enlarged' : 'flow'} title={tabs} label="Flow" tools={tools}>
      {graph.nodes.length > 0 ? (
        <FlowDrawing graph={graph} chosen={chosen} onChoose={onChoose} />
      ) : keyCount > 0 ? (
        <Empty title={search ? 'Nothing matches' : 'No problems'}>
          {search && "Search by part of a key, a listener's name or a file."}
        </Empty>
      ) : (
        <Empty title="Nothing has been sent yet">
          Each sender, key and listener appears here, with counts.
        </Empty>
      )}
      <footer class="legend">
        {missing.length > 0 ? (
          <span>No room for {missing.join(' and ')}. Search to see them.</span>
        ) : (
          <span>
            <i class="is-sender">sender</i> → <i class="is-key">key</i> → <i class="is-listener">listener</i>{' '}
            Click one to filter.
          </span>
        )}
        <CopyButton graph={graph} />
      </footer>
    </Pane>
  );
}
