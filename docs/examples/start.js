import { enableQuickListenerDebugMode, QuickListener } from 'quick-listener';
import { runCheckout } from './checkout.js';

// The debug log has all traffic too. This keeps the lines that are transitions.
enableQuickListenerDebugMode((line) => {
  if (line.includes(' → ')) console.log(`    ${line}`);
});

await runCheckout(QuickListener, console.log);
console.log(`Keys left: ${QuickListener.keys().length}.`);
