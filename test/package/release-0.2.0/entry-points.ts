import { createBus, type Bus, type UnheardReason } from 'quick-listener';
import { bridge, portTransport, QuickListenerLossError, type LinkState } from 'quick-listener/bridge';
import { checkChart, formatReport, type ChartProperty } from 'quick-listener/check';
import { diagramFromMachine } from 'quick-listener/diagram';
import { record, type Recording } from 'quick-listener/inspect';
import {
  circuitBreaker,
  debounce,
  expireIdle,
  finishAfter,
  holdUntil,
  retry,
  throttle,
} from 'quick-listener/recipes';
import { same } from '../../types/same.js';

interface Events {
  job: number;
  news: string;
}

declare function take<Value>(value: Value): void;

const breaker = circuitBreaker({ failures: 3, cooldown: 1000, probeTimeout: 100 });
const bus = createBus<Events>({
  machinesFor: {
    job: { key: breaker, response: retry({ attempts: 3, delay: 100 }) },
    news: { key: throttle(100) },
  },
  onUnheard: (_event, reason) => same<UnheardReason>()(reason),
});
take<Bus<Events, string>>(bus);
for (const key of [debounce(1), expireIdle(1), finishAfter(1), holdUntil('ready')]) {
  createBus({ machines: { key } });
  same<string>()(diagramFromMachine(key));
}

const staysSmall: ChartProperty = ({ before, event, after }) =>
  after.members <= before.members + 1 || event.type === 'join';
const report = await checkChart(breaker, { seed: 1, keys: ['job'], properties: { staysSmall } });
take<boolean>(report.ok && report.verdict === 'passes' && report.warnings.length === 0);
same<string>()(formatReport(report));

same<Recording>()(record(bus, { name: 'jobs', redact: (value) => value }).stop());

const link = bridge(bus, portTransport(new MessageChannel().port1), {
  keys: ['job'],
  direction: 'in',
  group: 'workers',
  maxBacklog: 10,
  maxBufferedBytes: 1000,
  peerTimeout: 1000,
});
await link.ready;
same<LinkState>()(link.state);
await link.room({ timeout: 1, signal: AbortSignal.abort() });
await link.drain({ timeout: 1 });
take<boolean>((await link.closed) instanceof QuickListenerLossError);
await bus.shutdown({ timeout: 1 });
