import { History } from '../../inspect/history.js';
import type { PageMessage } from '../hub.js';

const RETRY_INTERVAL = 1000;

/** Follows the viewer's stream. An `EventSource` would hide why it failed, and then give up. */
export class Connection {
  status: 'connecting' | 'open' | 'lost' | 'refused' = 'connecting';
  readonly histories = new Map<string, History>();

  async run(): Promise<never> {
    for (;;) {
      this.status = await this.#follow().catch(() => 'lost' as const);
      await new Promise((resolve) => setTimeout(resolve, RETRY_INTERVAL));
    }
  }

  async #follow(): Promise<'lost' | 'refused'> {
    const { ok, body } = await fetch(`/events${location.search}`);
    if (!ok || !body) return 'refused';
    this.status = 'open';
    this.histories.clear();
    const reader = body.pipeThrough(new TextDecoderStream()).getReader();
    let begun = '';
    for (let read = await reader.read(); !read.done; read = await reader.read()) {
      const [first = '', ...rest] = read.value.split('\n');
      const lines = [begun + first, ...rest];
      begun = lines.pop() ?? '';
      for (const line of lines) if (line) this.#take(JSON.parse(line.slice('data: '.length)) as PageMessage);
    }
    return 'lost';
  }

  #take(message: PageMessage): void {
    if (message.type === 'forget') this.histories.delete(message.bus);
    else if (message.type === 'batch') this.histories.get(message.batch.bus)?.apply(message.batch);
    else
      this.histories.set(
        message.batch.bus,
        new History(message.batch, message.forgotten, message.isRecording),
      );
  }
}
