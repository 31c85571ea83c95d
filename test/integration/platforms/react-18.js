// Run beside React 18, which warns of layout effects on a server and skips some clean-ups behind a fallback.
import { Window } from 'happy-dom';
import { QuickListener as bus } from 'quick-listener';
import { useLatest, useListener } from 'quick-listener/react';
import { act, createElement as h, lazy, StrictMode, Suspense, useEffect, useState } from 'react';
import { createRoot } from 'react-dom/client';
import { renderToString } from 'react-dom/server';

const report = (stage, text) => console.log(`${stage}: ${text}, ${bus.stats().listeners} listening`);
const NeverReady = lazy(() => new Promise(() => {}));

function Child() {
  useEffect(() => void bus('a').broadcast('from child'), []);
  return null;
}

function Parent() {
  useListener(bus('a'), useState()[1]);
  return [useLatest(bus('a'), 'initial'), h(Child, { key: 'child' })];
}

report('server', renderToString(h(Parent)));

const window = new Window();
Object.assign(globalThis, { window, IS_REACT_ACT_ENVIRONMENT: true });
const container = window.document.createElement('div');
const root = createRoot(container);
const render = (element) => act(async () => root.render(h(StrictMode, null, element)));

await render(h(Suspense, null, h(Parent), null));
report('mounted', container.textContent);
await render(h(Suspense, null, h(Parent), h(NeverReady)));
await render(null);
report('unmounted behind a fallback', container.textContent);
