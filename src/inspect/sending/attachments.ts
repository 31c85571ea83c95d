import type { Port } from '../../bus/port.js';
import type { InspectOptions } from '../options.js';
import { callSite } from '../recorder/call-site.js';
import { postTo } from './post.js';
import { Reporter } from './reporter.js';

interface Attachment {
  readonly port: Port;
  /** The viewer and the name. */
  readonly address: string;
  /** The file that called `inspect`. */
  readonly file: string | undefined;
  readonly options: InspectOptions;
  readonly reporter: Reporter;
  users: number;
  /** Whether the code that attached it is still running, in which case a second bus is no reload. */
  isFresh: boolean;
}

const attachments = new Set<Attachment>();

function begin(port: Port, target: string | URL, address: string, options: InspectOptions): Attachment {
  const reporter = new Reporter(port, postTo(target), options);
  const file = callSite(begin)?.replace(/(\?.*)?:\d+:\d+$/, '');
  for (const older of attachments)
    if (older.address === address && older.file === file && !older.isFresh) older.reporter.giveWay();
  const attachment = { port, address, file, options, reporter, users: 0, isFresh: true };
  queueMicrotask(() => (attachment.isFresh = false));
  attachments.add(attachment);
  return attachment;
}

/**
 * Attaches a bus to a viewer, and returns the detaching. Hot reload runs the same `inspect` call again. For the same
 * bus that continues its attachment, and a new bus takes the place of the old one.
 */
export function attach(port: Port, target: string | URL, options: InspectOptions): () => void {
  const address = `${String(target)} ${options.name ?? 'bus'}`;
  const attachment =
    [...attachments].find((each) => each.port === port && each.address === address) ??
    begin(port, target, address, options);
  Object.assign(attachment.options, { redact: options.redact, onError: options.onError });
  attachment.users++;
  let isAttached = true;
  return () => {
    if (!isAttached) return;
    isAttached = false;
    if (--attachment.users > 0) return;
    attachments.delete(attachment);
    attachment.reporter.detach();
  };
}
