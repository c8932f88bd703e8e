import { expect } from '@open-wc/testing';
import { listenForCopies } from '../../components/page/copy-command.ts';
import { mount } from '../../src/testing/index.ts';
import { whenTrue } from '../support/element-pages.js';

/** A test page has no user activation, so the clipboard is a stand-in. The board's end-to-end test uses the real one. */
async function press(markup, writeText) {
  const page = await mount(markup);
  listenForCopies();
  Object.defineProperty(navigator, 'clipboard', { value: { writeText }, configurable: true });
  page.querySelector('button').click();
  await whenTrue(page, () => page.querySelector('[copied],.fact-error'));
  delete navigator.clipboard;
  return page;
}

describe('a button with command="--copy"', () => {
  const copy = '<button command="--copy">Copy</button>';
  const copyOf = '<button command="--copy" commandfor="source">Copy</button>';
  for (const [what, markup, expected] of [
    [
      'the nearest link, whole',
      `<a href="/far">A</a><p><b>${copy}</b><a href="/near?a=1">B</a></p>`,
      `${location.origin}/near?a=1`,
    ],
    ['a control that it names', `<form><a href="/far">A</a><input id="source" value="Typed">${copyOf}</form>`, 'Typed'],
    ['the text of another element', `<code id="source"> 12 34 </code>${copyOf}`, '12 34'],
  ]) {
    it(`copies ${what}`, async () => {
      const copied = [];
      await press(markup, async (text) => copied.push(text));
      expect([copied, document.querySelector('[aria-live=assertive]').textContent]).to.eql([[expected], 'Copied.']);
    });
  }

  it('says so when the browser refuses', async () => {
    const page = await press(`<a href="/">A</a>${copy}`, () => Promise.reject(new DOMException('No', 'NotAllowedError')));
    expect(page.querySelector('button:not([copied]) + [role=alert]').textContent).to.include('does not let the page copy');
  });
});
