import { QuickListener, type WithResponse } from 'quick-listener';
import { same } from '../../types/same.js';

declare module 'quick-listener' {
  interface QuickListenerEvents {
    greeting: string;
    quote: WithResponse<string, number>;
  }
}

QuickListener('greeting').listen((data) => same<string>()(data));
same<number>()(await QuickListener('quote').request('ACME'));
// @ts-expect-error -- wrong payload
QuickListener('greeting').broadcast(1);
// @ts-expect-error -- no such key
QuickListener('greting');
