import type { ComponentChildren, VNode } from 'preact';
import { useEffect, useMemo } from 'preact/hooks';
import type { History } from '../../../inspect/history.js';
import type { LogEntry, Reception } from '../../../inspect/protocol.js';
import type { Audience } from '../audience.js';
import { Pane } from '../pane.js';
import { Site } from '../site.js';
import { clockText, countText, durationText, keysText, keyText } from '../wording.js';
import { causeTree, type Branch } from './cause-tree.js';
import { absenteesOf, diagnose, isBroadcast, outcomeText, passageText } from './diagnosis.js';

const MOST_ABSENTEES = 10;
const DEEPEST_INDENT = 8;

const TONES = new Map(
  Object.entries({
    ran: 'green',
    taken: 'green',
    running: 'blue',
    failed: 'red',
    filtered: 'slate',
    queued: 'slate',
  }),
);

const SITE_WORDS = new Map([
  ['response', 'Answered at'],
  ['wait', 'Awaited at'],
]);

interface DetailsProps {
  entry: LogEntry;
  history: History;
  audience: Audience;
  onSelect: (entry: LogEntry | undefined) => void;
}

function Part({ title, children }: { title: string; children: ComponentChildren }): VNode {
  return (
    <section aria-label={title}>
      <h3>{title}</h3>
      {children}
    </section>
  );
}

function ReceptionRow({ reception }: { reception: Reception & { gap?: number } }): VNode {
  const { name, site, outcome, isMismatched, isPassive, took, gap } = reception;
  const tone = isMismatched && outcome !== 'failed' ? 'violet' : (TONES.get(outcome) ?? 'amber');
  const missedBy = gap ? `${durationText(Math.abs(gap))} ${gap > 0 ? 'after' : 'before'}` : '';
  return (
    <li>
      <code class="who">{name + (isPassive ? ' (passive)' : '')}</code>
      <span class={`badge tone-${tone}`}>{outcomeText(reception)}</span>
      <Site site={site} />
      <small>{took === undefined ? missedBy : `took ${durationText(took)}`}</small>
    </li>
  );
}

function Receptions({ entry, history, audience }: Omit<DetailsProps, 'onSelect'>): VNode | null {
  const { receptions, unlisted = 0 } = entry;
  if (!receptions) return null;
  const absentees = absenteesOf(entry, audience.of(entry.keys));
  const shown = absentees
    .slice(0, MOST_ABSENTEES)
    .map((absentee) => ({ ...absentee, site: history.groups.get(absentee.group)?.site }));
  const more = unlisted + absentees.length - shown.length;
  if (receptions.length + shown.length === 0) return null;
  return (
    <Part title="Its listeners">
      <ul class="receptions">
        {[...receptions, ...shown].map((reception) => (
          <ReceptionRow key={reception.listener} reception={reception} />
        ))}
      </ul>
      {more > 0 && <small>And {countText(more)} more.</small>}
    </Part>
  );
}

function Tree({
  branches,
  entry: selected,
  onSelect,
}: { branches: Branch[] } & Pick<DetailsProps, 'entry' | 'onSelect'>): VNode {
  return (
    <ul class="tree">
      {branches.map(({ depth, entry, remark }, place) => (
        <li
          key={place}
          aria-level={depth + 1}
          style={{ paddingLeft: `${Math.min(depth, DEEPEST_INDENT) * 14}px` }}
        >
          {entry ? (
            <button aria-current={entry === selected} onClick={() => onSelect(entry)}>
              <small>#{entry.event}</small> <code>{keysText(entry.keys)}</code>
              {entry.listener && <small> sent by {entry.listener}</small>}
            </button>
          ) : (
            <small>{remark}</small>
          )}
        </li>
      ))}
    </ul>
  );
}

/** Everything about one entry of the log, and about the broadcast that it belongs to. */
export function DetailsPane(props: DetailsProps & { near: string | undefined }): VNode {
  const { entry, history, audience, near, onSelect } = props;
  const { type, event, keys, site, text, stack, listener } = entry;
  const found = isBroadcast(entry)
    ? entry
    : history.entries.find((each) => each.event === event && isBroadcast(each));
  const branches = useMemo(() => (found ? causeTree(found, history.entries) : []), [found, history.entries]);
  // In a narrow window it is below the log.
  useEffect(() => document.querySelector('.details')?.scrollIntoView({ block: 'nearest' }), []);

  const tools = (
    <button aria-keyshortcuts="Escape" onClick={() => onSelect(undefined)}>
      Close
    </button>
  );
  const title = `${event === undefined ? '' : `#${event} `}${type}`;
  const otherWords = listener ? 'Its listener was added at' : 'Thrown at';
  const siteWords = found === entry ? 'Sent from' : (SITE_WORDS.get(type) ?? otherWords);
  const payload = stack?.startsWith(text) ? stack : [text, stack].filter(Boolean).join('\n\n');
  return (
    <Pane
      name="details"
      label="Event details"
      title={title}
      note={<code>{keysText(keys)}</code>}
      tools={tools}
    >
      <div class="story" tabIndex={0}>
        <p class={entry.isProblem ? 'diagnosis unheard' : 'diagnosis'}>{diagnose(entry, audience, near)}</p>
        {site && (
          <p class="sender">
            {siteWords} <Site site={site} />
            {listener && found === entry && ` in ${listener}`}
          </p>
        )}
        {found !== entry && found?.site && (
          <p class="sender">
            The broadcast was sent from <Site site={found.site} />
          </p>
        )}
        <pre>{payload || 'It has no payload.'}</pre>
        {found && <Receptions entry={found} history={history} audience={audience} />}
        {found?.passages && (
          <Part title="Charts and links">
            <ul class="passages">
              {found.passages.map((passage) => (
                <li key={passage.at}>
                  <time>{clockText(passage.at)}</time>
                  <span>
                    {passageText(passage)}
                    {passage.key !== undefined && found.keys?.length !== 1 && `, on ${keyText(passage.key)}`}
                  </span>
                </li>
              ))}
            </ul>
          </Part>
        )}
        {found && branches.length > 1 && (
          <Part title="Causes and effects">
            <Tree branches={branches} entry={found} onSelect={onSelect} />
          </Part>
        )}
      </div>
    </Pane>
  );
}
