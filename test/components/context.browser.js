import { expect } from '@open-wc/testing';
import { html, LitElement } from 'lit';
import { clientContext, createClient, FactController, scopeContext, Signal } from '../../components/index.ts';
import { createTestClient, mount, settled } from '../../src/testing/index.ts';
import { BLOG_MODEL, inSite, post, site, texts, titled } from '../support/blog.js';
import { blankPage, blogPage, eventsOf, pageOf, postList } from '../support/element-pages.js';
import { expectError } from '../support/logged-errors.js';

const DOMAIN = '<fact-property spec="domain"></fact-property>';

function request(element, context, callback, subscribe) {
  element.dispatchEvent(
    Object.assign(new Event('context-request', { bubbles: true, composed: true }), { context, callback, subscribe }),
  );
}

describe('<fact-client>', () => {
  it('serves its descendants alone when it has some, and a model outside serves every client', async () => {
    const inner = await createTestClient({ facts: titled('inner') });
    await createTestClient({ facts: titled('outer') });
    const page = await mount(`<fact-model>${BLOG_MODEL}</fact-model>${inSite(postList())}`);
    const wrapped = await mount(inSite(postList()), inner);
    expect([texts(page), texts(wrapped)]).to.eql([['outer'], ['inner']]);
  });

  it('moves its elements to a client that is set, and leaves the former one open', async () => {
    const other = await createTestClient({ model: BLOG_MODEL, facts: titled('other') });
    const { page, client } = await blogPage(postList(), titled('first'));
    [...document.querySelectorAll('fact-client')].at(-1).client = other;
    await settled(page);
    expect(texts(page)).to.eql(['other']);
    await client.fact(post(1));
  });

  it('makes a client for its "database", another when that changes, and closes each', async () => {
    const [one, two] = ['one', 'two'].map((name) => `${name}-${Math.random()}`);
    const page = await mount(
      `<fact-client database="${one}"><fact-model>${BLOG_MODEL}</fact-model>${inSite(postList())}</fact-client>`,
    );
    const element = page.firstChild;
    const first = element.client;
    await first.facts(titled('kept'));
    for (const [database, shown] of [
      [two, []],
      [one, ['kept']],
    ]) {
      element.database = database;
      await settled(page);
      expect(texts(page)).to.eql(shown);
    }
    const last = element.client;
    element.remove();
    await settled(page);
    for (const client of [first, last]) expect((await client.fact(site).catch((error) => error)).code).to.equal('closed');
    for (const database of [one, two]) indexedDB.deleteDatabase(database);
  });

  it('takes a client from another copy of the script', async () => {
    const { createClient: createOther } = await (await blankPage()).load();
    const client = createOther({ storage: 'memory' });
    await client.facts(titled('a'));
    const row = '<li fact-id="[[site]]"><fact-property spec=".Title"></fact-property></li>';
    const page = await mount(`<fact-model>${BLOG_MODEL}</fact-model>${inSite(postList(undefined, row))}`, client);
    expect([texts(page), page.querySelector('li').id]).to.eql([['a'], client.hash(site)]);
    expect(page.querySelector('fact-list').items[0].createdAt).to.equal(post(0).createdAt);
    page.remove();
    await settled();
    await client.close();
  });

  it('says so when what it is given is no client', async () => {
    expectError('createClient');
    const page = await mount('<fact-client><fact-property spec="$me/.Name"></fact-property></fact-client>');
    page.firstChild.client = {};
    await settled(page);
    expect([page.firstChild.state, page.querySelector('fact-property').state]).to.eql(['error', 'error']);
  });

  it('is not needed: a page works on the default database', async () => {
    const writer = createClient();
    await writer.facts(titled('default'));
    await writer.close();
    const { page, load } = await blankPage(`<fact-model>${BLOG_MODEL}</fact-model>${inSite(postList())}`);
    await (await load()).settled(page);
    expect(texts(page)).to.eql(['default']);
  });
});

describe('<fact-model>', () => {
  const [SITE, ...REST] = BLOG_MODEL.trim().split('\n');
  const fileOf = (bytes) => URL.createObjectURL(new Blob([bytes]));
  const utf16 = (text) => Uint16Array.from(`\ufeff${text}`, (character) => character.charCodeAt(0));

  it('may arrive late and in parts, with no error meanwhile', async () => {
    await createTestClient({ facts: titled('a') });
    const page = await mount('');
    const errors = eventsOf(page, 'fact-error');
    page.innerHTML = inSite(postList());
    for (const module of [REST.join(' '), SITE]) {
      await page.firstChild.updateComplete;
      expect(page.querySelector('fact-list').state).to.equal('loading');
      page.insertAdjacentHTML('beforeend', `<fact-model>${module}</fact-model>`);
    }
    await settled(page);
    expect([texts(page), errors, page.querySelector('fact-model').offsetHeight]).to.eql([['a'], [], 0]);
  });

  it('reads files as people save them', async () => {
    const files = [fileOf(`\ufeff${SITE}\r\n`), fileOf(utf16(`/* Café */\r\n${REST.join('\r\n\t')}`))];
    const { page, $$ } = await pageOf(
      inSite(postList()) + files.map((src) => `<fact-model src="${src}"></fact-model>`).join(''),
      titled('a'),
      [],
    );
    expect([texts(page), $$('fact-model').map(({ state }) => state)]).to.eql([['a'], ['ready', 'ready']]);
  });

  it('follows its text, and takes its types away when it goes', async () => {
    const { page, $, client } = await pageOf('<fact-model>One(a: int)</fact-model>', [], []);
    $('fact-model').firstChild.data = 'Two(a: int)';
    await settled(page);
    expect([client.model.get('One'), client.model.get('Two').name]).to.eql([undefined, 'Two']);
    $('fact-model').remove();
    await settled(page);
    expect(client.model.isEmpty).to.be.true;
  });

  const mistakes = {
    '<fact-model>Bad(a int)</fact-model>': /<fact-model>.*line 1, column 7/,
    '<fact-model>Bad(a: strng)</fact-model>': /Did you mean "string".*column/,
    '<fact-model>Blog.Site(name: string)</fact-model>': /already declared/,
    [`<fact-model src="${fileOf(new Uint8Array([0xe9, 0x28, 0x29, 0x20]))}"></fact-model>`]: /<fact-model src=.*UTF-8/,
    [`<fact-model src="${fileOf('<!doctype html>')}"></fact-model>`]: /a page of HTML/,
    '<fact-model src="/test/no-such.model"></fact-model>': /could not be fetched \(status 404\)/,
  };
  for (const [markup, said] of Object.entries(mistakes)) {
    it(`reports ${said.source}, and the page works`, async () => {
      const logged = expectError(said);
      const { page, $ } = await pageOf(markup + inSite(postList()), titled('a'));
      expect([$('fact-model').state, logged.length, texts(page)]).to.eql(['error', 1, ['a']]);
    });
  }

  it('is asked for when none ever comes', async () => {
    expectError(/<fact-scope fact=.*<fact-model>/);
    const { $ } = await pageOf(inSite(postList()), [], []);
    expect($('fact-scope').state).to.equal('error');
  });
});

describe('the context protocol', () => {
  it('carries the scope into shadow roots, closed ones too', async () => {
    const { page, $ } = await blogPage('<div></div>');
    const root = $('div').attachShadow({ mode: 'closed' });
    root.innerHTML = `${DOMAIN} <b fact-text="[[domain]]"></b>`;
    await settled(page);
    expect(root.textContent).to.equal('example.com example.com');
  });

  it('finds a scope that a late definition puts around a slot, and loses it again', async () => {
    const { page, $ } = await pageOf('');
    page.innerHTML = `<late-site>${DOMAIN}</late-site>`;
    await $('fact-property').updateComplete;
    customElements.define(
      'late-site',
      class extends LitElement {
        render() {
          return html`<fact-scope fact="Blog.Site[domain = 'late.example']"><slot></slot></fact-scope>`;
        }
      },
    );
    await settled(page);
    expect(page.textContent).to.equal('late.example');

    $('late-site').shadowRoot.innerHTML = inSite('<slot></slot>');
    await settled(page);
    expect(page.textContent).to.equal('example.com');
  });

  it('finds the bindings in the shadow root of an element that is defined late', async () => {
    const { page, $ } = await blogPage('<late-label></late-label>');
    customElements.define(
      'late-label',
      class extends HTMLElement {
        connectedCallback() {
          this.attachShadow({ mode: 'open' }).innerHTML = '<b fact-text="[[domain]]"></b>';
        }
      },
    );
    await settled(page);
    expect($('late-label').shadowRoot.textContent).to.equal('example.com');
  });

  it('finds the bindings in a shadow root that is filled late, also outside every scope', async () => {
    const { page, $, client, write } = await blogPage(postList(), titled('a'));
    await write({ type: 'Jinaga.User.Name', user: (await client.login()).userFact, value: 'Me', prior: [] });
    const roots = [$('fact-scope'), $('li'), page].map((parent) =>
      parent.appendChild(document.createElement('span')).attachShadow({ mode: 'open' }),
    );
    await settled(page);
    ['domain', '.Title', '$me/.Name'].forEach((path, index) => (roots[index].innerHTML = `<b fact-text="[[${path}]]"></b>`));
    await settled(page);
    expect(roots.map(({ textContent }) => textContent)).to.eql(['example.com', 'a', 'Me']);
  });

  it("takes the client from somebody else's provider, which may come late and change it", async () => {
    const [one, two] = await Promise.all(
      ['one', 'two'].map((text) => createTestClient({ model: BLOG_MODEL, facts: titled(text) })),
    );
    const { page } = await blogPage(postList(), titled('default'));
    const callbacks = new Set();
    let provided = one;
    page.addEventListener('context-request', (event) => {
      if (event.context !== clientContext) return;
      event.stopPropagation();
      callbacks.add(event.callback);
      event.callback(provided, () => callbacks.delete(event.callback));
    });
    page.dispatchEvent(
      Object.assign(new Event('context-provider', { bubbles: true, composed: true }), { context: clientContext }),
    );
    await settled(page);
    expect(texts(page)).to.eql(['one']);
    provided = two;
    for (const callback of [...callbacks]) callback(two);
    await settled(page);
    expect(texts(page)).to.eql(['two']);
    page.replaceChildren();
    await settled(page);
    expect(callbacks.size).to.equal(0);
  });

  it("answers somebody else's consumer, once or for as long as it subscribes", async () => {
    const { page, $, client } = await blogPage(postList(), titled('a'));
    const seen = [];
    let stop;
    request($('li'), scopeContext, ({ fact }) => seen.push(fact.type));
    request(page, clientContext, (found) => seen.push(found === client));
    request($('fact-list'), scopeContext, ({ fact }, unsubscribe) => ((stop = unsubscribe), seen.push(fact?.domain)), true);
    expect(seen).to.eql(['Blog.Post', true, 'example.com']);
    for (const domain of ['next.example', 'unheard.example']) {
      $('fact-scope').fact = { ...site, domain };
      await settled(page);
      expect(seen.at(-1)).to.equal('next.example');
      stop();
    }
  });
});

describe('FactController', () => {
  const count = new Signal.State(0);
  customElements.define(
    'site-badge',
    class extends LitElement {
      facts = new FactController(this);
      render() {
        return html`${this.facts.state} ${this.facts.fact?.domain} ${this.facts.read(count)} ${this.facts.read(() => count.get() * 2)}`;
      }
    },
  );

  it('has the client as soon as it is connected, also when that joined the page in the same task', () => {
    const place = document.body.appendChild(document.createElement('div'));
    const holder = Object.assign(document.createElement('fact-client'), { client: createClient({ storage: 'memory' }) });
    place.append(holder);
    const badge = holder.appendChild(document.createElement('site-badge'));
    expect(badge.facts.client).to.equal(holder.client);
    place.remove();
  });

  it('gives a Lit element the client, the fact and signals, until it leaves and again when it returns', async () => {
    const { page, $, client } = await blogPage('<site-badge></site-badge>');
    const badge = $('site-badge');
    const shows = async (text) => {
      await settled(page);
      expect(badge.shadowRoot.textContent).to.equal(text);
    };
    expect(badge.facts.client).to.equal(client);
    await shows('ready example.com 0 0');
    for (const value of [1, 2]) {
      count.set(value);
      await shows(`ready example.com ${value} ${value * 2}`);
    }
    $('fact-scope').fact = { ...site, domain: 'next.example' };
    await shows('ready next.example 2 4');
    expect(Signal.subtle.introspectSinks(count)).to.have.length(2);

    badge.remove();
    badge.requestUpdate();
    await settled(page);
    expect(Signal.subtle.hasSinks(count)).to.be.false;
    $('fact-scope').append(badge);
    await settled(page);
    count.set(3);
    await shows('ready next.example 3 6');
  });
});
