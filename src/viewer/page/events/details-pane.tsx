import type { ComponentChildren, VNode } from 'preact';
import { useEffect, useMemo } from 'preact/hooks';
import type { History } from '../../../inspect/history.js';
import type { LogEntry, Reception } from '../../../inspect/protocol.js';
import type { Audience } from '../audience.js';
import { Pane } from '../pane.js';
import { Site } from '../site.js';
import { clockText, countText, durationText, keysText, keyText } from '../wording.js';
import { causeTree, type Branch } from './cause-tree.js';
import { isProblem, type Crossings } from './crossings.js';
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
  ['invalid', 'Sent from'],
]);

interface DetailsProps {
  entry: LogEntry;
  history: History;
  audience: Audience;
  crossings: Crossings;
  onSelect: (entry: LogEntry | undefined, history?: History) => void;
}

function Part({ title, children }: { title: string; children: ComponentChildren }): VNode {
  return (
    <section aria-label={title}>
      <h3>{title}</h3>
      {children}
    </section>
  );
}

function ReceptionRow({
  reception,
  isSilent,
}: {
  reception: Reception & { gap?: number };
  isSilent: boolean;
}): VNode {
  const { name, site, outcome, isMismatched, isPassive, took, gap } = reception;
  const tone = isMismatched && outcome !== 'failed' ? 'violet' : (TONES.get(outcome) ?? 'amber');
  const hasNotAnswered = isSilent && outcome === 'ran' && !isPassive;
  const missedBy = gap ? `${durationText(Math.abs(gap))} ${gap > 0 ? 'after' : 'before'}` : '';
  return (
    <li>
      <code class="who">{name + (isPassive ? ' (passive)' : '')}</code>
      <span class={`badge tone-${hasNotAnswered ? 'amber' : tone}`}>
        {hasNotAnswered ? 'ran, did not answer' : outcomeText(reception)}
      </span>
      <Site site={site} />
      <small>{took === undefined ? missedBy : `took ${durationText(took)}`}</small>
    </li>
  );
}

function Receptions({ entry, history, audience, crossings }: Omit<DetailsProps, 'onSelect'>): VNode | null {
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
          <ReceptionRow
            key={reception.listener}
            reception={reception}
            isSilent={crossings.unanswered.has(entry)}
          />
        ))}
      </ul>
      {more > 0 && <small>And {countText(more)} more.</small>}
    </Part>
  );
}

function Tree({
  branches,
  entry: selected,
  history: shown,
  onSelect,
}: { branches: Branch[] } & Pick<DetailsProps, 'entry' | 'history' | 'onSelect'>): VNode {
  const spansBuses = branches.some(({ history = shown }) => history !== shown);
  return (
    <ul class="tree">
      {branches.map(({ depth, entry, history = shown, remark }, place) => (
        <li
          key={place}
          aria-level={depth + 1}
          style={{ paddingLeft: `${Math.min(depth, DEEPEST_INDENT) * 14}px` }}
        >
          {entry ? (
            <button aria-current={entry === selected} onClick={() => onSelect(entry, history)}>
              {entry.event !== undefined && <small>#{entry.event} </small>}
              <code>{keysText(entry.keys)}</code>
              {spansBuses && (
                <small>
                  {' '}
                  on {history.latest.name}
                  {entry.listener && ','}
                </small>
              )}
              {entry.listener && (
                <small>
                  {' '}
                  {entry.type === 'attempt' ? `${entry.reason} in` : 'sent by'} {entry.listener}
                </small>
              )}
            </button>
          ) : (
            <small>{remark}</small>
          )}
        </li>
      ))}
    </ul>
  );
}

/** The broadcast, or the worker's attempt, that an entry is about. */
function subjectOf(
  { event, stored, listener, serial }: LogEntry,
  { entries }: History,
): LogEntry | undefined {
  if (!stored) return entries.find((each) => each.event === event && isBroadcast(each));
  return entries.findLast(
    (each) =>
      each.type === 'attempt' &&
      each.serial < serial &&
      each.stored?.id === stored.id &&
      each.listener === listener,
  );
}

/** Everything about one entry of the log, and about the broadcast that it belongs to. */
export function DetailsPane(props: DetailsProps & { near: string | undefined }): VNode {
  const { entry, history, audience, crossings, near, onSelect } = props;
  const { type, event, keys, site, text, stack, listener, issues, stored } = entry;
  const found = isBroadcast(entry) || type === 'attempt' ? entry : subjectOf(entry, history);
  const branches = useMemo(
    () => (found ? causeTree(found, history.entries, crossings) : []),
    [found, history.entries, crossings],
  );
  const source = found && crossings.sourceOf(found);
  // In a narrow window it is below the log.
  useEffect(() => document.querySelector('.details')?.scrollIntoView({ block: 'nearest' }), []);

  const tools = (
    <button aria-keyshortcuts="Escape" onClick={() => onSelect(undefined)}>
      Close
    </button>
  );
  const title = `${event === undefined ? '' : `#${event} `}${type}`;
  const otherWords = listener ? `Its ${stored ? 'worker' : 'listener'} was added at` : 'Thrown at';
  const siteWords = isBroadcast(entry) ? 'Sent from' : (SITE_WORDS.get(type) ?? otherWords);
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
        <p class={isProblem(entry, crossings) ? 'diagnosis unheard' : 'diagnosis'}>
          {issues ? entry.reason : crossings.complete(history, entry, diagnose(entry, audience, near))}
        </p>
        {site && (
          <p class="sender">
            {siteWords} <Site site={site} />
            {listener && siteWords === 'Sent from' && ` in ${listener}`}
          </p>
        )}
        {found !== entry && !stored && found?.site && (
          <p class="sender">
            The broadcast was sent from <Site site={found.site} />
          </p>
        )}
        {source?.entry.site && (
          <p class="sender">
            Sent on {source.history.latest.name} from <Site site={source.entry.site} />
          </p>
        )}
        {stored && (
          <p class="sender">
            Its id in the stream {stored.stream} is <code class="site">{stored.id}</code>
          </p>
        )}
        <pre>{payload || 'It has no payload.'}</pre>
        {issues && (
          <Part title="What the schema found">
            <ul class="issues">
              {issues.map(({ path, message }, place) => (
                <li key={place}>
                  {path && <code>{path}</code>} {message}
                </li>
              ))}
            </ul>
          </Part>
        )}
        {found && <Receptions entry={found} history={history} audience={audience} crossings={crossings} />}
        {found?.passages && (
          <Part title="Policies, charts and links">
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
            <Tree branches={branches} entry={found} history={history} onSelect={onSelect} />
          </Part>
        )}
      </div>
    </Pane>
  );
}
