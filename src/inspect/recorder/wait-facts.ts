import type { SelectOptions } from '../../bus/api/selector.js';
import type { WaitView } from '../../bus/port.js';
import { clipKeys } from '../labels.js';
import { mentionUnmapped as mention, UNFINISHED, verdictText } from '../mention.js';
import { clip } from '../preview.js';
import { NO_ANSWER, type ActorRecord, type Reception, type WaitFacts } from '../protocol.js';
import type { Journey } from './journey.js';

const MOST_NAMED = 3;

function waitsFor({ call, child, tiedTo }: WaitView): string {
  if (call.method === 'broadcastAndWait') return 'its listeners to finish';
  if (call.method === 'settled' || call.method === 'shutdown') return 'the bus to fall quiet';
  if (call.method === 'requestAll') return `every response to #${tiedTo}`;
  if (child.kind === 'response') {
    return tiedTo === undefined ? 'a response' : `a response to #${tiedTo}`;
  }
  if (call.method === 'waitForNewData') {
    return (call.options as SelectOptions).where ? 'data that passes its where' : 'the next data';
  }
  const { wanted = [] } = (child.snapshot.context ?? {}) as { wanted?: string[] };
  return new Set(wanted).size === 3 ? 'the next event' : `the next ${wanted.join(' or ')} event`;
}

export function waitFacts(wait: WaitView, site: string | undefined): WaitFacts {
  const { method, options } = wait.call;
  const deadline = wait.startedAt + (options.timeout ?? Infinity);
  return {
    method,
    keys: clipKeys(wait.keys),
    pattern: wait.pattern && clip(wait.pattern.text),
    waitsFor: waitsFor(wait),
    deadline: deadline < Infinity ? deadline : undefined,
    site,
    event: wait.tiedTo,
  };
}

export const hasResult = ({ steps }: ActorRecord): boolean =>
  /^(resolved|answered)$/.test(steps.at(-1)?.state ?? '');

function listed(receptions: Reception[], word: (reception: Reception) => string): string {
  const more = receptions.length - MOST_NAMED;
  return [...receptions.slice(0, MOST_NAMED).map(word), ...(more > 0 ? [`${more} more`] : [])].join(', ');
}

function refusalOf({ passages }: Journey): string | undefined {
  const verdict = passages.findLast(({ policy, key }) => policy !== undefined && key !== undefined);
  return verdict && !/^(delivered|held)$/.test(verdict.action) ? verdictText(verdict) : undefined;
}

/** Whose failure or refusal ended a wait on this broadcast. */
export function culpritsOf(journey: Journey): string | undefined {
  const { receptions = [] } = journey.facts();
  const failed = receptions.filter(({ outcome, isPassive }) => outcome === 'failed' && !isPassive);
  return failed.length > 0 ? `${listed(failed, mention)} failed` : refusalOf(journey);
}

/** Why a wait on this broadcast goes on, if that is known. */
export function holdUpOf(journey: Journey, { method }: WaitFacts): string | undefined {
  const open = Array.from(journey.unfinished.values(), ({ reception }) => reception).filter(
    ({ isPassive }) => !isPassive,
  );
  if (open.length > 0) return listed(open, (each) => `${mention(each)} ${UNFINISHED.get(each.outcome)}`);
  const [last, { holding }] = [journey.passages.at(-1), journey];
  if (holding?.policy) return verdictText(holding);
  if (holding) return `the chart holds it in ${holding.by}`;
  if (last?.action === 'sent') return `${NO_ANSWER} ${last.by}`;
  if (method === 'broadcastAndWait') return undefined;
  const ran = journey.receptions.filter(({ outcome, isPassive }) => outcome === 'ran' && !isPassive);
  return ran.length > 0 ? `${listed(ran, mention)} finished without calling respond` : refusalOf(journey);
}
