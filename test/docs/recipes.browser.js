// Uses each recipe's page as several people, against a replicator with its policy.

import { expect } from '@open-wc/testing';
import { createTestClient, createTestReplicator, mount, settled, testUser } from '../../src/testing/index.ts';
import { enter } from '../support/forms.js';
import { buttonsOf, press, textOf } from '../support/panels.js';
import { recipesIn } from '../support/recipes.js';

const RECIPES = recipesIn(await (await fetch('/docs/recipes.md')).text());
const ADDRESS = location.href;
const tested = [];

async function visit(replicator, html, user) {
  const client = await createTestClient({ replicator, user });
  const page = await mount(html, client);
  const labelled = (label) =>
    page.querySelector(`[aria-label="${label}"]`) ??
    [...page.querySelectorAll('label')].find((each) => textOf(each) === label).control;
  return {
    client,
    page,
    labelled,
    shows: (selector = 'li') => [...page.querySelectorAll(selector)].map(textOf),
    holds: async () => JSON.stringify(await client.export()),
    press: (label) => press(page, label),
    submit: (label, text, button) => (enter(labelled(label), text), press(page, button)),
    choose: (label) => (labelled(label).click(), settled()),
    /** Writes what the page has no control for, and tells whether the replicator refused it. */
    async isRefused(fact) {
      const { length } = client.status.refused.get();
      await client.fact(fact);
      await settled();
      return client.status.refused.get().length > length;
    },
  };
}

/** The test gets a function that opens the page as a user, perhaps with a parameter in the address. */
function recipe(name, test) {
  tested.push(name);
  it(name, async () => {
    const { model, policy, html } = RECIPES[name];
    const replicator = await createTestReplicator({ model, policy });
    await test((user, query = '') => {
      history.replaceState(null, '', ADDRESS + query.replace('?', '&'));
      return visit(replicator, html, user);
    }, replicator);
  });
}

describe('the recipes', () => {
  afterEach(() => history.replaceState(null, '', ADDRESS));

  recipe('Private by default', async (open) => {
    const [ann, annsPhone, bob] = [await open('ann'), await open('ann'), await open('bob')];
    await ann.submit('Note', 'Secret', 'Add');
    const hash = ann.client.hash(ann.page.querySelector('fact-list').items[0]);
    const prying = await mount(`<fact-scope type="Note" hash="${hash}"></fact-scope>`, bob.client);
    expect([annsPhone.shows(), bob.shows(), prying.firstChild.fact]).to.eql([['Secret'], [], undefined]);
    expect(await bob.holds()).not.to.include('Secret');
    expect(await bob.isRefused({ type: 'Note', owner: testUser('ann'), text: 'Forged', createdAt: new Date() })).to.be.true;
  });

  recipe('Roles', async (open) => {
    const { client } = await open('ann');
    const team = await client.fact({ type: 'Team', owner: testUser('ann'), id: crypto.randomUUID() });
    await settled();
    const link = `?team=${encodeURIComponent(client.hash(team))}`;
    const [ann, bob] = [await open('ann', link), await open('bob', link)];
    await ann.submit('Task', 'Plan', 'Add');
    await bob.submit('Your name', 'Bob', 'Ask to join');
    expect(await bob.holds()).not.to.include('Plan');

    await ann.choose('Reader');
    expect([bob.shows(), buttonsOf(bob.page).includes('Add')]).to.eql([['Plan'], false]);
    expect(await bob.isRefused({ type: 'Task', team, text: 'Forged', createdAt: new Date() })).to.be.true;
    await ann.choose('Editor');
    await bob.submit('Task', 'Build', 'Add');
    expect(ann.shows()).to.eql(['Plan', 'Build']);

    await ann.choose('Editor');
    await ann.choose('Reader');
    expect(await bob.holds()).not.to.include('Plan');
  });

  recipe('Invitations', async (open, replicator) => {
    const ann = await open('ann');
    await ann.submit('Name', 'Chess', 'New club');
    await ann.press('New link');
    const link = ann.page.querySelector('a').getAttribute('href');
    expect(await (await open('stranger')).holds()).not.to.include('Chess');
    const [bob, cy] = [await open('bob', link), await open('cy', link)];
    await bob.press('Join Chess');
    expect([bob.shows(), ann.shows('h2')]).to.eql([['You are in Chess'], ['Chess: 1 joined']]);

    const invite = cy.page.querySelector('fact-scope').fact;
    replicator.goOffline(cy.client);
    await ann.press('Revoke');
    await cy.client.fact({ type: 'Club.Member', club: invite.club, user: testUser('cy'), invite, joinedAt: new Date() });
    replicator.goOnline();
    await settled();
    expect([cy.client.status.refused.get().length, cy.shows(), ann.shows('h2')]).to.eql([1, [], ['Chess: 1 joined']]);
  });

  recipe('One vote each', async (open, replicator) => {
    const [ann, annsPhone, bob] = [await open('ann'), await open('ann'), await open('bob')];
    await bob.choose('Coffee');
    await bob.choose('Tea');
    expect(ann.shows('p')).to.eql(['1 for tea, 0 for coffee']);
    replicator.goOffline();
    await ann.choose('Tea');
    await annsPhone.choose('Coffee');
    replicator.goOnline();
    await settled();
    expect(bob.shows('p')[0]).to.be.oneOf(['2 for tea, 0 for coffee', '1 for tea, 1 for coffee']);
  });

  recipe('Unique names', async (open) => {
    const [ann, bob] = [await open('ann'), await open('bob')];
    await ann.submit('Name', 'first', 'Claim');
    await bob.submit('Name', 'first', 'Claim');
    expect([bob.shows('[role=alert]'), bob.labelled('Name').value]).to.eql([['That name is taken.'], 'first']);
    await bob.submit('Name', 'second', 'Claim');
    await ann.submit('Name', 'third', 'Claim');
    expect([ann.shows('[role=alert]'), ann.shows()]).to.eql([['You have a name already.'], ['@first', '@second']]);

    await mount('<fact-messages lang="de">{ "You have a name already.": "Sie haben schon einen." }</fact-messages>');
    ann.page.lang = 'de';
    await settled();
    expect(ann.shows('[role=alert]')).to.eql(['Sie haben schon einen.']);
  });

  recipe('Soft delete', async (open, replicator) => {
    const [ann, bob] = [await open('ann'), await open('bob')];
    await ann.submit('Note', 'Regret', 'Add');
    await ann.press('Delete');
    expect(await bob.holds()).not.to.include('Regret');
    await ann.press('Restore');
    expect([bob.shows(), ann.shows('p')]).to.eql([['Regret'], []]);
    await ann.press('Delete');
    await ann.press('Erase');
    expect([bob.shows(), ann.shows('li, p')]).to.eql([[], []]);
    expect(JSON.stringify(await replicator.export())).not.to.include('Regret');
  });

  recipe('Drafts and publishing', async (open) => {
    const [ann, bob] = [await open('ann'), await open('bob')];
    await ann.press('New draft');
    await ann.submit('Text', 'First words', 'Publish');
    await ann.submit('Text', 'Second thoughts', 'New draft');
    expect(bob.shows()).to.eql(['First words']);
    expect([await ann.holds(), await bob.holds()].map((facts) => facts.includes('Second'))).to.eql([true, false]);
    await press([...ann.page.querySelectorAll('section')].at(-1), 'Withdraw');
    expect(await bob.holds()).not.to.include('First words');
  });

  recipe('Manual order', async (open) => {
    const [ann, bob] = [await open('ann'), await open('bob')];
    for (const text of ['Tent', 'Boots', 'Map']) await ann.submit('Item', text, 'Add');
    expect(bob.shows()).to.eql(['Tent', 'Boots', 'Map']);
    ann.page.querySelector('li').focus();
    for (const key of [' ', 'ArrowDown', ' ']) {
      document.activeElement.dispatchEvent(new KeyboardEvent('keydown', { key, bubbles: true, cancelable: true }));
      await settled();
    }
    expect(bob.shows()).to.eql(['Boots', 'Tent', 'Map']);
  });

  recipe('Money', async (open) => {
    const [ann, bob] = [await open('ann'), await open('bob')];
    bob.page.lang = 'en';
    for (const name of ['Ann', 'Bob', 'Cy']) await ann.submit('Name', name, 'Add a person');
    await ann.submit('Amount', '100.00', 'Add a cost');
    await ann.submit('Name', 'Di', 'Add a person');
    const cents = bob.shows().map((text) => Number(text.replace(/[^\d-]/g, '')));
    expect(cents[0]).to.be.oneOf([6666, 6667]);
    expect([cents[0] + cents[1] + cents[2], cents[3]]).to.eql([0, 0]);
  });

  it('are all tested here', () => expect(tested).to.eql(Object.keys(RECIPES)));
});
