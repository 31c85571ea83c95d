import type { ComponentChildren, VNode } from 'preact';
import { useId, useRef, useState } from 'preact/hooks';
import { useSize } from './pane.js';

const SPARE_ROWS = 4;

interface RowListProps<Item> {
  label: string;
  items: readonly Item[];
  /** It may depend on the list's width. */
  rowHeight: number | ((width: number) => number);
  idOf: (item: Item) => string | number;
  selected: string | number | undefined;
  onSelect: (item: Item) => void;
  classOf: (item: Item) => string;
  children: (item: Item) => ComponentChildren;
}

/** A list box that draws only the rows in view, so that its length costs nothing. */
export function RowList<Item>(props: RowListProps<Item>): VNode {
  const { items, idOf, selected, onSelect } = props;
  const box = useRef<HTMLDivElement>(null);
  const { width, height } = useSize(box);
  const rowHeight = typeof props.rowHeight === 'number' ? props.rowHeight : props.rowHeight(width);
  const [top, setTop] = useState(0);
  const selectedId = useId();
  const inView = Math.ceil(height / rowHeight);
  const first = Math.max(0, Math.min(Math.floor(top / rowHeight), items.length - inView) - SPARE_ROWS);

  const onKeyDown = (event: KeyboardEvent): void => {
    const page = inView - 1;
    const moves = {
      ArrowDown: 1,
      ArrowUp: -1,
      PageDown: page,
      PageUp: -page,
      End: Infinity,
      Home: -Infinity,
    };
    const move = (moves as Record<string, number>)[event.key];
    if (move === undefined) return;
    event.preventDefault();
    const from = items.findIndex((item) => idOf(item) === selected);
    const to = Math.max(0, Math.min(items.length - 1, from + move));
    onSelect(items[to] as Item);
    box.current?.scrollTo(0, Math.min(to * rowHeight, Math.max(top, (to + 1) * rowHeight - height)));
  };

  return (
    <div
      class="rows"
      role="listbox"
      aria-label={props.label}
      aria-activedescendant={selectedId}
      tabIndex={0}
      ref={box}
      onKeyDown={onKeyDown}
      onScroll={({ currentTarget }) => setTop(currentTarget.scrollTop)}
    >
      <div style={{ height: `${items.length * rowHeight}px`, paddingTop: `${first * rowHeight}px` }}>
        {items.slice(first, first + inView + 2 * SPARE_ROWS).map((item, offset) => (
          <div
            key={idOf(item)}
            id={idOf(item) === selected ? selectedId : undefined}
            class={`row ${props.classOf(item)}`}
            role="option"
            aria-selected={idOf(item) === selected}
            aria-posinset={first + offset + 1}
            aria-setsize={items.length}
            style={{ height: `${rowHeight}px` }}
            // Not a click, which is lost when the row moves between press and release.
            onMouseDown={() => onSelect(item)}
          >
            {props.children(item)}
          </div>
        ))}
      </div>
    </div>
  );
}
