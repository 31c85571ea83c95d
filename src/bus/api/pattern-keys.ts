import type { KeyOf } from './event-map.js';

/** Whether a type stands for many strings, as `string` and `` `user.${number}` `` do. */
type IsWide<Text extends string> = {} extends Record<Text, true> ? true : false;

type Split<
  Text extends string,
  Separator extends string,
> = Text extends `${infer First}${Separator}${infer Rest}` ? [First, ...Split<Rest, Separator>] : [Text];

/** A segment that is only known to be a string may hold separators, so anything can follow from there. */
type Matches<Pattern, Key> = Pattern extends [infer Wanted extends string, ...infer MoreWanted]
  ? Wanted extends '**'
    ? Matches<MoreWanted, Key> | (Key extends [unknown, ...infer More] ? Matches<Pattern, More> : never)
    : Key extends [infer Segment extends string, ...infer More]
      ? string extends Wanted | Segment
        ? true
        : Wanted extends '*' | Segment
          ? Matches<MoreWanted, More>
          : IsWide<Wanted> extends true
            ? true
            : never
      : never
  : Key extends []
    ? true
    : never;

/** The keys of an event map that a pattern can match. */
export type MatchingKeys<
  Events,
  Pattern extends string,
  Separator extends string,
  Key extends KeyOf<Events> = KeyOf<Events>,
> = Key extends unknown
  ? true extends IsWide<Separator> | Matches<Split<Pattern, Separator>, Split<Key, Separator>>
    ? Key
    : never
  : never;

/** The pattern itself, or a type that it does not fit and that says why. */
export type UsablePattern<Events, Pattern extends string, Separator extends string> = [
  MatchingKeys<Events, Pattern, Separator>,
] extends [never]
  ? `A pattern that matches ${KeyOf<Events>}`
  : Pattern;

// `createBus<Events>({ ... })` infers nothing from its options, so the patterns that they may use have to be listed.

type Join<First extends string, Rest extends string> = Rest extends '' ? First : `${First}.${Rest}`;

/** The segments with any of them replaced by `*`. */
type Starred<Segments> = Segments extends [infer First extends string, ...infer Rest]
  ? Join<First | '*', Starred<Rest>>
  : '';

/** The patterns for some first segments, followed by `**`. */
type OpenEnded<Segments> = Segments extends [infer First extends string, ...infer Rest]
  ? '**' | Join<First | '*', OpenEnded<Rest>>
  : '**';

/** `**`, followed by the patterns for some last segments. */
type OpenStarted<Segments> = Segments extends [unknown, ...infer Rest]
  ? `**.${Starred<Segments>}` | OpenStarted<Rest>
  : never;

/** The list doubles with each segment, so a key with more than six allows any pattern that has a wildcard. */
type PatternsFor<Key extends string, Segments = Split<Key, '.'>> = Segments extends { 6: unknown }
  ? Key | `${string}*${string}`
  : Starred<Segments> | OpenEnded<Segments> | OpenStarted<Segments>;

/** The patterns that match one of these keys. One with `**` in its middle or at both ends passes unchecked. */
export type PatternOf<Key extends string> =
  | (Key extends unknown ? (string extends Key ? string : PatternsFor<Key>) : never)
  | `${string}.**.${string}`
  | `**.${string}.**`;
