import { chromium } from 'playwright-core';
import { chromiumFlags, findHeadlessChromium, required } from './programs.js';
import { scratchFolder } from './scratch.js';

const launchOptions = (args = []) => ({
  executablePath: required(findHeadlessChromium(), 'Chromium or Chrome'),
  args: [...chromiumFlags, ...args],
  timeout: 120_000,
});

/** Everything that any page of the context throws, leaves unhandled or logs as an error, as a growing array. */
export function collectErrors(context) {
  const errors = [];
  context.on('weberror', (webError) => errors.push(webError.error().stack || webError.error().message));
  context.on('console', (message) => {
    const { url } = message.location();
    // The page of a draft is 404 to a stranger, and works all the same.
    const isNotPublic = /\.html\?/.test(url) && /status of 404/.test(message.text());
    if (message.type() === 'error' && !url.endsWith('/favicon.ico') && !isNotPublic) errors.push(`${message.text()} (${url})`);
  });
  return errors;
}

/** Waits until the script has started, and has taken over all that the server rendered. */
export async function takenOver(page) {
  await page.locator('fact-client:defined').first().waitFor({ state: 'attached' });
  await page.locator('[data-fact-rendered]').first().waitFor({ state: 'detached' });
}

function deviceFor(context) {
  return {
    context,
    errors: collectErrors(context),
    /** Opens a new tab. */
    async open(url) {
      const page = await context.newPage();
      await page.goto(url);
      return page;
    },
    close: () => context.close(),
  };
}

/** Playwright's `Browser`, on the installed Chromium or Chrome. */
export const launchBrowser = ({ args, ...options } = {}) => chromium.launch({ ...launchOptions(args), ...options });

/** A device with storage of its own, in memory. Far cheaper than a profile; takes Playwright's context options. */
export const newDevice = async (browser, options) => deviceFor(await browser.newContext(options));

/** A device with a browser process of its own and its storage on disk. Pass `folder` again to restart it. */
export async function launchProfile({ folder = scratchFolder('profile'), args, ...options } = {}) {
  const context = await chromium.launchPersistentContext(folder, { ...launchOptions(args), ...options });
  return { ...deviceFor(context), folder };
}
