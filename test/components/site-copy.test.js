import assert from 'node:assert/strict';
import { describe, it } from 'node:test';
import { SiteCopy } from '../../components/offline/site-copy.ts';

const SITE = 'https://site.test/';
const FRONT = '<fact-client offline></fact-client><a href="account">Account</a>';

/** `answer(path, hasCookies)` gives a page's text, a response, or `{ leadsTo }`. Nothing goes over the network. */
function copyOf(t, answer) {
  const stored = new Map();
  const cache = {
    match: async (url) => stored.get(url)?.clone(),
    put: async (url, response) => void stored.set(url, new Response(await response.text(), response)),
    keys: async () => [...stored.keys()].map((url) => ({ url })),
    delete: async (url) => stored.delete(url),
  };
  Object.assign(globalThis, { location: new URL(SITE), caches: { open: async () => cache, match: cache.match } });
  const withCookies = [];
  const get = (path, hasCookies) => {
    if (hasCookies) withCookies.push(path);
    const given = answer(path, hasCookies);
    if (typeof given === 'string') return new Response(given, { headers: { 'Content-Type': 'text/html' } });
    if (given instanceof Response) return given;
    const redirect = { redirected: { value: true }, url: { value: SITE + given.leadsTo } };
    return Object.defineProperties(get(given.leadsTo, hasCookies), redirect);
  };
  t.mock.method(globalThis, 'fetch', async (url, { credentials }) => get(url.slice(SITE.length), credentials !== 'omit'));
  const copy = new SiteCopy(SITE);
  return {
    withCookies,
    visit: (path, asks) => copy.update({ url: SITE + path, ...(asks && { asks }) }, true),
    text: async () => (await Promise.all([...stored.values()].map((response) => response.clone().text()))).join(),
  };
}

describe('the offline copy of a site', () => {
  for (const [how, forStrangers] of [
    ['leads strangers to', { leadsTo: '' }],
    ['shows strangers', FRONT],
  ]) {
    it(`sends no cookies to a visited address that ${how} a page with the attribute`, async (t) => {
      const copy = copyOf(t, (path, hasCookies) => (path === '' ? FRONT : hasCookies ? 'Secret' : forStrangers));
      await copy.visit('', true);
      await copy.visit('account');
      await copy.visit('', true);
      assert.deepEqual([...new Set(copy.withCookies)], ['']);
      assert.doesNotMatch(await copy.text(), /Secret/);
    });
  }

  for (const [how, forUser] of [
    ['leads to', { leadsTo: 'home' }],
    ['shows', 'Secret'],
  ]) {
    it(`keeps what a stranger sees of a page that ${how} a private one after a sign-in`, async (t) => {
      let isSignedIn = false;
      const pagesOfUser = { '': forUser, home: 'Secret' };
      const copy = copyOf(t, (path, hasCookies) => (isSignedIn && hasCookies && pagesOfUser[path]) || FRONT);
      await copy.visit('about', true);
      await copy.visit('', true);
      isSignedIn = true;
      await copy.visit('');
      assert.doesNotMatch(await copy.text(), /Secret/);
      assert.match(await copy.text(), /fact-client/);
    });
  }

  it('keeps no picture that its host calls private', async (t) => {
    const copy = copyOf(t, (path) => {
      if (path === '') return '<fact-client offline></fact-client><img src="public"><img src="private"><img src="no-store">';
      return new Response(`A ${path} picture`, { headers: { 'Content-Type': 'image/png', 'Cache-Control': path } });
    });
    await copy.visit('', true);
    assert.deepEqual((await copy.text()).match(/A \S+ picture/g), ['A public picture']);
  });
});
