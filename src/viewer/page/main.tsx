import { render } from 'preact';
import { App } from './app.js';
import { Connection } from './connection.js';

const REDRAW_INTERVAL = 200;

const connection = new Connection();
void connection.run();

// Drawing goes by the clock and not by the message, so that its cost does not grow with the traffic.
function draw(): void {
  setTimeout(() => requestAnimationFrame(draw), REDRAW_INTERVAL);
  render(<App connection={connection} now={Date.now()} />, document.getElementById('page') as HTMLElement);
}
draw();
