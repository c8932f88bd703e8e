// A page of private notes with the status and account tags, and a person who uses it.

import { newDevice } from './browser.js';

export const MODEL = 'Note(author: Jinaga.User, text: string)';
export const POLICY = 'allow Note by author\nshare Jinaga.User { Note } with .';
export const STRICT_POLICY = {
  'Content-Security-Policy': "default-src 'self'; connect-src *; require-trusted-types-for 'script'; trusted-types lit-html",
};

export function notesPage(client, panels = '<fact-status></fact-status><fact-account></fact-account>') {
  return `<!doctype html><html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width">
    <title>Notes</title><script type="module" src="/factline.js"></script>
    <fact-model>${MODEL}</fact-model>${client}${panels}
    <fact-list spec="$me/Note" sort="text"><ol><template><li fact-text="[[text]]"></li></template></ol></fact-list>`;
}

/** Opens a page on a new device. `persists` is the browser's answer when it is asked to keep the site's data. */
export async function accountDevice(test, browser, url, { persists, ...options } = {}) {
  const device = await newDevice(browser, options);
  test.after(() => device.close());
  if (persists !== undefined) {
    await device.context.addInitScript(
      (answer) => Object.assign(navigator.storage ?? {}, { persist: async () => answer }),
      persists,
    );
  }
  const page = await device.open(url);
  return {
    ...device,
    page,
    press: (name) => page.getByRole('button', { name, exact: true, disabled: false }).click(),
    sees: (selector, text) => page.locator(selector, { hasText: text }).first().waitFor(),
    write: (note) =>
      page.evaluate(async (text) => {
        await customElements.whenDefined('fact-client');
        const { client } = document.querySelector('fact-client');
        await client.fact({ type: 'Note', author: (await client.login()).userFact, text });
      }, note),
    scriptErrors: () => device.errors.filter((error) => !/^Failed to load resource|^WebSocket connection/.test(error)),
  };
}
