import assert from 'node:assert/strict';
import { describe, it } from 'node:test';
import { checkFiles } from './project.js';

const MODEL = `Lane(name: string)  Card(lane: Lane, text: string, rank: rank)
Card.Place(card: Card, lane: Lane, rank: rank, prior: Card.Place[])`;
const RULES = 'allow Lane by everyone  allow Card by everyone  share Lane/Card { .Place } with everyone';

async function problemsOf(markup, policy = `${RULES}  allow Card.Place by everyone`) {
  const page = `<fact-model src="a.model"></fact-model><fact-scope fact="Lane[name = 'a']" as="lane">${markup}</fact-scope>`;
  return (await checkFiles({ 'a.model': MODEL, 'a.policy': policy, 'a.html': page })).problems;
}

const list = (attributes) => `<fact-list spec="Card" ${attributes}><template><p></p></template></fact-list>`;
const FORM = '<fact-form create="Card"><form><input name="text"></form></fact-form>';

describe('factline check on lists whose rows move', () => {
  it('passes a sound one', async () => {
    assert.deepEqual(await problemsOf(list('order=".Place/rank" drop=".Place[lane = $lane]" sort="text"') + FORM), []);
  });

  for (const [markup, expected, policy] of [
    [list('order="rank"'), /order="rank">: "order" takes a rank in a mutable property/],
    [list('order=".Place/rnak"'), /Did you mean "rank"/],
    [list('drop=".Place[lane = $lame]"'), /drop=.*Did you mean "\$lane"/],
    [list('order=".Place/rank"'), /order=.*allow Card.Place by/s, RULES],
    [list('drop=".Place"'), /drop=.*allow Card.Place by/s, RULES],
    [FORM, /fact-form.*allow Card.Place by/s, RULES],
  ]) {
    it(`reports ${expected}`, async () => {
      const problems = await problemsOf(markup, policy);
      assert.equal(problems.length, 1, problems.join('\n'));
      assert.match(problems[0], expected);
    });
  }
});
