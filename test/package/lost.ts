import type { Equal } from '../types/same.js';

/** `kept<Lost<Old, New>>()` compiles only when nothing is lost. Otherwise its error names what is. */
export declare function kept<_Lost extends never>(): void;

/**
 * The paths that `Old` has and `New` lacks: members, parameters, options, results and the choices of a union.
 * What `New` adds does not count.
 */
export type Lost<Old, New, Depth extends 0[] = []> = Depth['length'] extends 4
  ? never
  : Equal<Old, New> extends true
    ? never
    : unknown extends Old | New
      ? never
      : | ` = ${Exclude<Extract<Old, string | number | boolean | null>, New>}`
        | LostMembers<Old, New, [...Depth, 0]>
        | LostInCalls<Signatures<Old>, Signatures<New>, [...Depth, 0]>;

type NamesIn<Value> = Value extends readonly unknown[]
  ? keyof Value & `${number}`
  : Value extends object
    ? keyof Value & string
    : never;

type Member<Value, Name> = Value extends object ? Value[Name & keyof Value] : never;

type LostMembers<Old, New, Depth extends 0[], Name = NamesIn<Old>> = Name extends string
  ? Name extends NamesIn<New>
    ? `.${Name}${Lost<Member<Old, Name>, Member<New, Name>, Depth>}`
    : `.${Name}`
  : never;

type Signature = [parameters: unknown[], result: unknown];

/** A function's last three overloads. One with fewer has some repeated. */
type Signatures<Value> = Value extends {
  (...parameters: infer First): infer FirstResult;
  (...parameters: infer Second): infer SecondResult;
  (...parameters: infer Third): infer ThirdResult;
}
  ? Extract<[First, FirstResult] | [Second, SecondResult] | [Third, ThirdResult], Signature>
  : never;

type LostInCalls<Old extends Signature, New extends Signature, Depth extends 0[]> = [Old] extends [never]
  ? never
  : [New] extends [never]
    ? '()'
    : `(…)${LostMembers<Old[0], New[0], Depth>}` | `()${Lost<Awaited<Old[1]>, Awaited<New[1]>, Depth>}`;
