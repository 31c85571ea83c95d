import { act, createElement, StrictMode } from 'react';
import { createRoot, hydrateRoot } from 'react-dom/client';
import { expect, onTestFinished, vi } from 'vitest';
import { settle } from '../harness.js';

globalThis.IS_REACT_ACT_ENVIRONMENT = true;

/** Does something, and lets React and the bus finish what follows from it. */
export const step = (action) =>
  act(async () => {
    action();
    await settle();
  });

/** Renders under StrictMode, over `html` if it is given. The test fails if React warns. */
export async function render(element, html) {
  const warnings = vi.spyOn(console, 'error').mockImplementation(() => {});
  const container = document.createElement('div');
  container.innerHTML = html ?? '';
  const strict = (child) => createElement(StrictMode, null, child);
  const root = await act(async () => {
    if (html) return hydrateRoot(container, strict(element), { onRecoverableError: console.error });
    const fresh = createRoot(container);
    fresh.render(strict(element));
    return fresh;
  });
  await step(() => {});
  const unmount = () => step(() => root.unmount());
  onTestFinished(async () => {
    await unmount();
    const { calls } = warnings.mock;
    warnings.mockRestore();
    expect(calls).toEqual([]);
  });
  return { container, unmount, update: (next) => step(() => root.render(strict(next))) };
}
