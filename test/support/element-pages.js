// Pages for tests of the elements, and ways to see what happens in them.

import { typesOf } from '../../src/specification/names.ts';
import { createTestClient, mount, settled } from '../../src/testing/index.ts';
import { BLOG_MODEL, inSite } from './blog.js';

/** Mounts markup on a client of its own. `write` stores facts and waits for the page. */
export async function pageOf(markup, facts = [], model = BLOG_MODEL) {
  const client = await createTestClient({ model, facts });
  return { client, ...(await pageOn(client, markup)) };
}

export async function pageOn(client, markup) {
  const page = await mount(markup);
  const write = async (...written) => {
    await client.facts(written);
    await settled(page);
  };
  return { page, write, $: (selector) => page.querySelector(selector), $$: (selector) => [...page.querySelectorAll(selector)] };
}

export const blogPage = (markup, facts) => pageOf(inSite(markup), facts);

export const TITLE_ROW = '<li><fact-property spec=".Title">Untitled</fact-property></li>';
export const postList = (attributes = 'sort="createdAt"', row = TITLE_ROW, rest = '') =>
  `<fact-list spec="Blog.Post[!.Deleted]" ${attributes}><ul><template>${row}</template></ul>${rest}</fact-list>`;

/** The events of a type that reach a target, as an array that grows. */
export function eventsOf(target, type) {
  const events = [];
  target.addEventListener(type, (event) => events.push(event));
  return events;
}

export async function mutationsDuring(root, action) {
  const records = [];
  const observer = new MutationObserver((more) => records.push(...more));
  observer.observe(root, { subtree: true, childList: true, attributes: true, characterData: true });
  await action();
  records.push(...observer.takeRecords());
  observer.disconnect();
  return records;
}

export async function warningsDuring(action) {
  const [warnings, { warn }] = [[], console];
  console.warn = (message) => warnings.push(message);
  try {
    await action();
  } finally {
    console.warn = warn;
  }
  return warnings;
}

/** Resolves once a condition holds, looking after each change to the subtree. */
export function whenTrue(root, condition) {
  return new Promise((resolve) => {
    const observer = new MutationObserver(() => condition() && (observer.disconnect(), resolve()));
    observer.observe(root, { subtree: true, childList: true, attributes: true, characterData: true });
    if (condition()) resolve(observer.disconnect());
  });
}

/** Stands in for a replicator: it notes each request that a client follows, and answers them as the test says. */
export function scriptReplicator(client) {
  const open = new Set();
  const replicator = { open, refreshes: 0, state: 'confirmed', error: undefined, coverage: { stored: Infinity, sent: Infinity } };
  client.device.replication.follow = (request, live, onChange) => {
    // What takes no step reads only facts that the device has already.
    if (request.source.expression && typesOf(request.source.expression).size === 0) return undefined;
    const following = {
      request,
      live,
      onChange,
      cached: Promise.resolve(false),
      get state() {
        return replicator.state;
      },
      get error() {
        return replicator.error;
      },
      get coverage() {
        return replicator.coverage;
      },
      readCoverage: async () => true,
      cover() {},
      setAsking() {},
      refresh: async () => void replicator.refreshes++,
      stop: () => open.delete(following),
    };
    open.add(following);
    return following;
  };
  replicator.answer = (state, error) => {
    Object.assign(replicator, { state, error });
    for (const { onChange } of open) onChange();
  };
  return replicator;
}

const frames = [];
afterEach(() => frames.splice(0).forEach((frame) => frame.remove()));

/** A page of its own, in which nothing is defined yet. `load` runs our script in it, and gives the entry's exports. */
export async function blankPage(html = '') {
  const frame = Object.assign(document.createElement('iframe'), { srcdoc: `<!doctype html>${html}` });
  frames.push(frame);
  await new Promise((resolve) => {
    frame.onload = resolve;
    document.body.append(frame);
  });
  const { contentWindow: window, contentDocument: page } = frame;
  const load = () =>
    new Promise((resolve, reject) => {
      window.loaded = resolve;
      const script = Object.assign(page.createElement('script'), { type: 'module', onerror: reject });
      script.src = '/test/support/framed-entry.js';
      page.head.append(script);
    });
  return { window, page, load };
}
