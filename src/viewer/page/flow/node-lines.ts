import type { Actor } from '../../../inspect/history.js';
import { MOST_KEYS_APART } from '../../../inspect/key-family.js';
import { shortSite } from '../../../inspect/mention.js';
import { lookOf, shortState, stateOf } from '../state-look.js';
import { counted, countText } from '../wording.js';
import { hasNeverRun, isFailure, type FlowEdge, type FlowGraph, type FlowNode } from './flow-graph.js';

/** A line of small text under a node's title. */
export interface NodeLine {
  text: string;
  tone?: string;
  /** Its length in letters at most, if its text keeps changing and must not move the layout. */
  room?: number;
}

const ROOM_FOR_STATE = 10;
const WORDS = new Map([
  ['unheard', 'reached nobody'],
  ['invalid', 'failed the schema'],
]);

function troubleText(trouble: string, count: number): string {
  if (trouble === 'leak') return `a likely leak of ${countText(count)}`;
  const isNoun = trouble === 'dead letter' || trouble === 'error response';
  return isNoun ? counted(count, trouble) : `${countText(count)} ${WORDS.get(trouble) ?? trouble}`;
}

/** Each policy once. If the node stands for several keys, it has the state that lets least through. */
function policyLines({ policies, history }: FlowNode): NodeLine[] {
  const rank = (actor: Actor): number =>
    actor.isEnded ? -1 : ['green', 'amber', 'red'].indexOf(lookOf(actor, history?.outlines).tone);
  const byPlace = new Map<number | undefined, Actor>();
  for (const actor of policies) {
    const known = byPlace.get(actor.serves?.place);
    if (!known || rank(actor) >= rank(known)) byPlace.set(actor.serves?.place, actor);
  }
  return [...byPlace]
    .sort(([one = 0], [other = 0]) => one - other)
    .map(([, actor]) => ({
      text: `${actor.serves?.name}: ${shortState(stateOf(actor), actor)}`,
      tone: lookOf(actor, history?.outlines).tone,
      room: (actor.serves?.name.length ?? 0) + ROOM_FOR_STATE,
    }));
}

function captionOf(node: FlowNode, { buses }: FlowGraph): string {
  const { kind, history, site, title, names, unnamed } = node;
  if (!history) return kind === 'link' ? 'link' : 'durable stream';
  // The keys that the bus folded may be among those that listeners name.
  const keyCount = Math.max(names.size, unnamed && unnamed + Math.min(names.size, MOST_KEYS_APART));
  return [
    buses.length > 1 && history.latest.name,
    site && shortSite(site) !== title && shortSite(site),
    keyCount > 1 && counted(keyCount, 'key'),
  ]
    .filter(Boolean)
    .join(' · ');
}

/** What a node says under its title: where it is, its policies, and what has gone wrong. */
export function linesOf(node: FlowNode, graph: FlowGraph): NodeLine[] {
  const caption = captionOf(node, graph);
  return [
    ...(caption ? [{ text: caption }] : []),
    ...policyLines(node),
    ...Array.from(node.troubles, ([trouble, count]) => ({
      text: troubleText(trouble, count),
      tone: isFailure(trouble) ? 'red' : 'amber',
    })),
    ...(hasNeverRun(node) ? [{ text: 'never ran', tone: 'amber' }] : []),
  ];
}

type Tone = 'red' | 'amber' | undefined;

function toneOf(troubles: string[], isUnused: boolean): Tone {
  if (troubles.some(isFailure)) return 'red';
  return troubles.length > 0 || isUnused ? 'amber' : undefined;
}

export const toneOfNode = (node: FlowNode): Tone => toneOf([...node.troubles.keys()], hasNeverRun(node));

export const toneOfEdge = ({ troubles, to }: FlowEdge): Tone => toneOf([...troubles], hasNeverRun(to));
