import { chromium } from 'playwright-core';
import { findProgram } from './programs.js';

export function launchChromium(options = {}) {
  return chromium.launch({
    ...options,
    executablePath: findProgram(
      ['chromium', 'chromium-browser', 'google-chrome'],
      'CHROMIUM_PATH',
      'Install it (on Debian: apt-get install chromium)',
    ),
    args: [
      '--disable-gpu',
      '--disable-quic',
      '--disable-background-networking',
      '--disable-component-update',
    ],
  });
}
