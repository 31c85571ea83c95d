import type { Delivery, Interceptor } from './delivery.js';

/** Lets a key's chart keep a broadcast from the key's members. */
export interface Gate {
  readonly key: string;
  /** The id of the latest broadcast that was queued for it. */
  latestId?: number;
  /** Judges a broadcast at its turn. */
  admit(delivery: Delivery): Admission;
}

/** A gate's decision on one broadcast. With `intercept`, it also watches what the key's members do with it. */
export interface Admission extends Partial<Interceptor> {
  readonly isOpen: boolean;
  /** Called once the broadcast has been handed to all its receivers. */
  end?(): void;
}
