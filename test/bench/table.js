// The benchmarks print Markdown tables, which go into docs/performance.md as they are.
import { cpus } from 'node:os';

export const row = (cells) => console.log(`| ${cells.join(' | ')} |`);
export const head = (...titles) => [titles, titles.map(() => '---')].forEach(row);
export const times = (ratio) => `${ratio.toFixed(ratio < 1 ? 2 : 1)}x`;
export const whole = (number) => Math.round(number).toLocaleString('en');
export const machine = () => `Node ${process.version}, ${cpus().length} cores of ${cpus()[0]?.model}`;
