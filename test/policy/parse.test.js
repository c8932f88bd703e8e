import assert from 'node:assert/strict';
import { describe, it } from 'node:test';
import { parsePolicy } from '../../src/policy/parse.ts';
import { allowLine, shareLine } from '../../src/policy/print-paths.ts';
import { printDistribution, printPolicy } from '../../src/policy/print.ts';
import { mayWrite, shareOf } from '../support/policy-reference.js';
import { modelText, randomModel, randomRecords } from '../support/random-graph.js';
import { randomPolicy } from '../support/random-policy.js';
import { forSeeds } from '../support/random.js';
import { AUTHOR, BLOG_MODEL, blogPolicy, JINAGA_RULES, PATH_RULES, TITLES } from './blog.js';

const alone = (text) => parsePolicy([{ name: 'alone.policy', text }]);
const linesOf = (rules) => rules.filter(({ file }) => file.endsWith('.policy')).map(({ line }) => line);

describe('reading a policy', () => {
  it('gives each rule its line, and each alternative a rule', () => {
    const { authorization, distribution, purge } = blogPolicy(PATH_RULES);
    assert.deepEqual([authorization, distribution, purge].map(linesOf), [[1, 2, 3, 3], [5, 6], [7]]);
  });

  it("needs no model for Jinaga's language, or for a rule with no path", () => {
    const { authorization, distribution, purge } = alone(`${JINAGA_RULES}allow Note by everyone`);
    assert.deepEqual([authorization, distribution, purge].map(linesOf), [[2, 3, 4, 12], [7, 9], [11]]);
  });

  it('merges blocks of one kind, both forms, and several files', () => {
    const files = {
      'a.policy': 'authorization { any A } allow Blog.Site by everyone authorization { any B }',
      'b.policy': 'authorization { any C }',
      'blog.model': BLOG_MODEL,
    };
    const { authorization } = parsePolicy(Object.entries(files).map(([name, text]) => ({ name, text })));
    assert.deepEqual(
      authorization.map(({ type }) => type),
      ['A', 'Blog.Site', 'B', 'C', 'Jinaga.User', 'Jinaga.User.Name'],
    );
  });

  for (const [how, save] of [
    ['CRLF and a BOM', (text) => `\ufeff${text.replaceAll('\n', '\r\n')}`],
    ['CR alone', (text) => text.replaceAll('\n', '\r')],
    ['tabs and hard spaces', (text) => text.replaceAll(' ', '\t\u00a0')],
    ['comments after the rules', (text) => text.replaceAll('\n', " // don't /* end\n")],
    ['comments as in a shell', (text) => text.replaceAll('\n', ' # allow Blog.Post by everyone\n')],
    ['comments with no space', (text) => text.replace(/(?<!=)\n/g, " #it's here\n")],
    ['block comments', (text) => text.replaceAll('\n', ' /* see https://example.com/é */\n')],
  ]) {
    it(`reads a file with ${how} like a clean one`, () => {
      assert.deepEqual(blogPolicy(save(PATH_RULES + JINAGA_RULES)), blogPolicy(PATH_RULES + JINAGA_RULES));
    });
  }
});

it('reads a sentence that is wrapped as one line, whatever ends its lines', () => {
  for (const end of ['\n', ' \r\n', '\r']) {
    const { authorization } = blogPolicy(`allow Blog.Post by author if !site/Blog.Post else 'It’s${end}    full\u00a0!'`);
    assert.match(JSON.stringify(authorization), /"otherwise":"It’s full\u00a0!"/);
  }
});

it('tells the hash of a projection from a comment', () => {
  const rule = (projection) => `distribution { share (a: A) { b: B [ b->a: A = a ] } => ${projection} with everyone }`;
  assert.equal(alone(`# ====\n#like this\n${rule('{ id =\n #b #the hash\n }')}`).distribution.at(0).line, 3);
  assert.doesNotThrow(() => alone(rule('#b')));
});

describe('a mistake in a policy', () => {
  for (const [text, expected] of [
    ['alow Blog.Site by everyone', /Did you mean "allow"/],
    ['allow Blog.Sight by everyone', /Did you mean "Blog.Site"/],
    ['allow Blog.Site by everybody', /Did you mean "everyone"/],
    ['allow Blog.Café by everyone', /Replace the character U\+00E9/],
    ['allow Blog.Site creator', /Expected "by"/],
    ['allow Blog.Post by autor', /Did you mean "author"/],
    ['allow Blog.Post by site', /must end in users. Add "\/creator"/],
    ['allow Blog.Post by createdAt', /ends in a value/],
    ['allow Blog.Post by !author', /Expected a path/],
    ['allow Blog.Post by $me', /no \$me/],
    ['share Blog.Site/Blog.Post[author = $me] with everyone', /no \$me/],
    ['share Blog.Post[createdAt < $now] with everyone', /cannot read \$now or \$today/],
    ['share Blog.Site { Blog.Post[day(createdAt) = $today - 1] } with everyone', /cannot read \$now or \$today/],
    ["purge Blog.Site when Blog.Post[createdAt < '2020']", /cannot test or compare values/],
    ['share Blog.Post { createdAt } with everyone', /ends in a value/],
    ['share Blog.Post { .Title .Deleted } with everyone', /Expected ","/],
    ['share Blog.Post { .Titel } with everyone', /Did you mean ".Title"/],
    ['share Blog.Post', /Expected "with"/],
    ['purge Blog.Post when site', /purge every Blog.Post/],
    ['purge Blog.Post when .Deleted[!.Restored]', /cannot be undone/],
    ['purge { (a: A, b: B) { x: X [ x->a: A = a ] } }', /one given/],
    ['authorization { some Blog.Site }', /Expected "any" or "no"/],
    [`authorization { ${TITLES} => t }`, /must end in users/],
    [`authorization { ${TITLES} }`, /End this with "=>"/],
    ['authorization { (a: A, u: Jinaga.User) { } => u }', /one given/],
    [`distribution { share (s: Blog.Site) { } with ${AUTHOR} }`, /Give it \(Blog.Site\)/],
    ['distribution { share (a: A, u: Jinaga.User) { } with (u: Jinaga.User, a: A) { } => u }', /same order/],
    ["allow Blog.Post by author if !site/Blog.Post else 'It isn't open.'", /ends it early\. Write it as \\'/],
    ["allow Blog.Post by author if !site/Blog.Post else 'Full.\n if site/Blog.Post else 'Empty.'", /does not end on its line/],
    ["allow Blog.Post by author if !site/Blog.Post else 'Full.’\n if site/Blog.Post else ‘Empty.'", /does not end on its line/],
    ['/* never closed', /never ends/],
    [`share Blog.Post ${'{ . '.repeat(40)}`, /nested more than 32/],
    [`allow Blog.Post by ${Array(7).fill('(author | author)').join(' and ')}`, /more than 64 alternatives/],
  ]) {
    it(`has its file, line and remedy: ${text.slice(0, 70)}`, () => {
      assert.throws(
        () => blogPolicy(`allow Blog.Site by everyone\n\n${text}`),
        ({ code, message }) => {
          assert.equal(code, 'invalid-policy');
          assert.match(message, /^blog\.policy:3: .*$/);
          assert.match(message, expected);
          return true;
        },
      );
    });
  }

  it('is told for every rule, not only the first', () => {
    const text = 'allow Nothing by everyone\nallow Blog.Site by everyone\n  share Blog.Post with autor';
    assert.throws(() => blogPolicy(text), { message: /^blog.policy:1: .*\nblog.policy:3: .*$/ });
  });

  it('asks for the model that a path needs', () => {
    assert.throws(() => alone('allow Blog.Post by author'), { message: /^alone.policy:1: .*\*\.model file/ });
  });

  it('is placed in the model when it is there', () => {
    const files = [
      { name: 'a.model', text: 'A(name: string)' },
      { name: 'b.model', text: '\nB(a: Aa)' },
    ];
    assert.throws(() => parsePolicy(files), { message: /^b.model:2: .*Did you mean "A"/ });
  });

  it('is found at once in a rule with too many feeds', () => {
    const parts = Array(45).fill('.Deleted[!.Restored]').join(', ');
    const inPaths = blogPolicy(`share Blog.Post[!.Deleted[!.Restored]][!.Deleted[!.Restored]] { ${parts} } with everyone`);
    const rule = printDistribution(inPaths.distribution[0]).replaceAll('\n', ' ');
    assert.throws(() => blogPolicy(`\ndistribution { ${rule} }`), { message: /^blog.policy:2: .*more than 256 feeds/ });
  });
});

describe('the fingerprint of a policy', () => {
  const { fingerprint } = blogPolicy(PATH_RULES);

  it('ignores order, repeats, labels and projected values', () => {
    assert.equal(blogPolicy(`${PATH_RULES.split('\n').reverse().join(' ')} ${PATH_RULES}`).fingerprint, fingerprint);

    assert.equal(alone(JINAGA_RULES.replace(/=> \{ hash[^}]*\}/, '')).fingerprint, alone(JINAGA_RULES).fingerprint);
  });

  it('changes with each rule, and with its language', () => {
    assert.notEqual(alone(printPolicy(blogPolicy(PATH_RULES))).fingerprint, fingerprint);
    const changes = [
      ['by everyone', 'by creator'],
      ['[!.Restored]', ''],
      ['with author', 'with site/creator'],
      ['.Purged', '.Deleted'],
    ];
    const prints = changes.map(([from, to]) => blogPolicy(PATH_RULES.replace(from, to)).fingerprint);
    assert.equal(new Set([fingerprint, ...prints]).size, 5);
  });
});

describe('printing a rule as one line', () => {
  it('gives paths where they can say it', () => {
    const { authorization, distribution, model } = blogPolicy(PATH_RULES);
    assert.equal(allowLine(authorization[1], model), 'allow Blog.Post by site/creator and author');
    assert.equal(shareLine(distribution[1], model), 'share Blog.Post { Blog.Post.Title, Blog.Post.Deleted } with author');
  });

  it('keeps the meaning of random rules', async () => {
    let inPaths = 0;
    await forSeeds(150, (random) => {
      const types = randomModel(random);
      const records = randomRecords(random, types, 14);
      const read = (text) =>
        parsePolicy([
          { name: 'a.model', text: modelText(types) },
          { name: 'a.policy', text },
        ]);
      const policy = read(randomPolicy(random, types, { severalGivens: false }).text);
      const shares = policy.distribution.map((rule) => shareLine(rule, policy.model));
      const reread = read([...policy.authorization.map((rule) => allowLine(rule, policy.model)), ...shares].join('\n'));
      // A rule shares less in paths, so it is compared in the form that it has in Jinaga's language.
      const inJinaga = { distribution: reread.distribution.map((rule) => ({ share: rule.share, with: rule.with })) };
      const verdicts = (rules, user) => records.map((record, index) => mayWrite(rules, records.slice(0, index), record, user));
      for (const user of records.slice(0, 2)) {
        assert.deepEqual(shareOf(inJinaga, records, user), shareOf(policy, records, user), shares.join('\n'));
        assert.deepEqual(verdicts(reread, user), verdicts(policy, user));
      }
      inPaths += shares.filter((line) => line.startsWith('share')).length;
    });
    assert.ok(inPaths > 30, `only ${inPaths} rules were printed in paths`);
  });
});
