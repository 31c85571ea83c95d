/** The bus's side of one pending promise, which the wait and response charts act on. */
export interface Settlement {
  armDeadline(): void;
  resolve(value: unknown): void;
  reject(reason: unknown): void;
  timeOut(): void;
  /** Only a request can be sent again. */
  resend?(): void;
}

export interface Step {
  context: { settlement?: Settlement };
  event: { type: string; value?: unknown; reason?: unknown };
}

/**
 * The actions that both charts share. The deadline is armed by an action and not by `after`, because each
 * actor that ends scans every `after` timer of its system, and because `after` cannot wait 2³¹ ms.
 */
export const settlementActions = {
  armDeadline: ({ context }: Step): void => context.settlement?.armDeadline(),
  resolve: ({ context, event }: Step): void => context.settlement?.resolve(event.value),
  reject: ({ context, event }: Step): void => context.settlement?.reject(event.reason),
  timeOut: ({ context }: Step): void => context.settlement?.timeOut(),
};
