import { readOptions, type Method } from '../api/options.js';
import type { Host } from '../members/host.js';
import type { Scope } from '../members/scope.js';
import { reasonOf } from '../support/abort.js';

export interface DeadlineOptions {
  timeout?: number;
  onTimeout?: (...soFar: unknown[]) => unknown;
  replay?: boolean;
  serial?: boolean;
  signal?: AbortSignal;
}

/** A call that returned a promise, with the functions that settle that promise. */
export interface Call {
  readonly host: Host;
  readonly scope: Scope;
  readonly method: string;
  readonly options: DeadlineOptions;
  readonly resolve: (value: unknown) => void;
  readonly reject: (reason: unknown) => void;
}

/** Starts a wait inside its promise, so that bad input rejects and never throws. */
export function makeCall(
  host: Host,
  scope: Scope,
  method: Method,
  given: DeadlineOptions | undefined,
  start: (call: Call) => unknown,
): Promise<unknown> {
  return new Promise((resolve, reject) => {
    const options = readOptions(method, given, scope.address);
    if (options.signal?.aborted) reject(reasonOf(options.signal));
    else start({ host, scope, method, options, resolve, reject });
  });
}
