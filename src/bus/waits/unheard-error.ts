import { QuickListenerNoListenerError, QuickListenerRefusedError } from '../api/errors.js';
import type { Result } from '../api/result.js';
import type { Refusal } from '../delivery/delivery.js';

/** How a call fails whose broadcast reached no listener. */
export function unheardBecause({ text, policy, state = '' }: Refusal, callName: string): Result {
  const message = `${callName} reached no listener. ${text}.`;
  const value = policy
    ? new QuickListenerRefusedError(message, { policy, state })
    : new QuickListenerNoListenerError(message);
  return { type: 'failure', value, isOwnError: true };
}
