/** How a call that returned a promise has ended. With the last three types, its caller went away with no answer. */
export interface Result {
  readonly type: 'value' | 'failure' | 'timeout' | 'abort' | 'close';
  /** What the promise resolves or rejects with. */
  readonly value: unknown;
  /** Set for an error that the bus made for this call, whose stack should name the caller. */
  readonly isOwnError?: boolean;
}
