import assert from 'node:assert/strict';
import { symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, it } from 'node:test';
import { parsePolicy } from '../../src/policy/parse.ts';
import { readPolicyDirectory } from '../../src/replicator/node/directories.ts';
import { BLOG_MODEL } from '../policy/blog.js';
import { runCommand, startReplicator } from '../support/replicator.js';
import { checkFiles, OPEN_BLOG, PUBLISHED_BLOG, STOCK_BLOG } from './project.js';

/** The project with one text replaced, in each file whose name has the ending. */
function changed(project, ending, from, to) {
  const files = Object.entries(project).map(([name, text]) => [name, name.endsWith(ending) ? text.replace(from, to) : text]);
  assert.notDeepEqual(Object.fromEntries(files), project);
  return Object.fromEntries(files);
}

async function onlyProblem(files) {
  const { code, problems } = await checkFiles(files);
  assert.equal(problems.length, 1, problems.join('\n'));
  assert.equal(code, 1);
  return problems[0];
}

const withRow = (markup) => changed(OPEN_BLOG, '.html', '</li>', `${markup}</li>`);
const withType = (project, declaration) =>
  changed(changed(project, '.model', /$/, declaration), '.html', '</fact-model>', `${declaration}</fact-model>`);

describe('factline check on a list with group', () => {
  const grouped = (group, spec) =>
    withRow(`<fact-list spec="Blog.Comment" group="${group}"><template><b fact-text="[[${spec}]]"></b></template></fact-list>`);

  it('knows $key and $rows, and names the attribute that has a mistake', async () => {
    assert.deepEqual((await checkFiles(grouped('author', 'count($rows[author = $key]) + 1'))).problems, []);
    assert.match(await onlyProblem(grouped('auther', '$key')), /Did you mean "author"/);
    assert.match(await onlyProblem(grouped('author', '$rows/txt')), /Did you mean "text"/);
  });
});

describe('factline check on sound projects', () => {
  for (const [name, files, args] of [
    ['a page that everyone may read', OPEN_BLOG],
    ['pages for an author and for readers', PUBLISHED_BLOG],
    ['the folders of the replicator', PUBLISHED_BLOG, (at) => ['--policies', join(at, 'policies'), '--static', join(at, 'site')]],
    ['files named one by one', OPEN_BLOG, (at) => Object.keys(OPEN_BLOG).map((file) => join(at, file))],
    ['a model at an address from the root', changed(PUBLISHED_BLOG, '.html', 'src="', 'src="/')],
    [
      'a template that stamps itself',
      changed(
        PUBLISHED_BLOG,
        'author.html',
        '</template>',
        '<fact-list spec="site/Blog.Post" template="row"></fact-list></template>',
      ),
    ],
    [
      'attributes of HTML and of other libraries',
      withRow(
        '<fact-list spec="Blog.Comment" class="a" data-sort="b" aria-label="c" hx-get="d" @click="e" onclick="f"></fact-list>',
      ),
    ],
    [
      'a tag that the application defines',
      { ...withRow('<fact-card colour="red"></fact-card>'), 'js/card.js': "customElements.define('fact-card', Card);" },
    ],
    [
      'a classic script, and a tag that closes itself in SVG',
      withRow('<script>import("./a.js")</script><svg><g fact-id="[[#]]"/></svg>'),
    ],
    [
      '$error in the error slot of an action',
      withRow('<fact-action create=".Deleted"><b><i slot="error" fact-text="[[$error]]"></i></b></fact-action>'),
    ],
    ['a test for what a rule tests for', withRow('<fact-if spec=".Deleted"></fact-if><fact-if spec="!.Deleted"></fact-if>')],
    [
      '$error in the error slot of a scope',
      withRow('<fact-scope spec="site"><i slot="error" fact-text="[[$error]]"></i></fact-scope>'),
    ],
    ['a scope that a script sets', withRow('<fact-scope><fact-property spec="anything"></fact-property></fact-scope>')],
    [
      'a form with a custom element and a button that are no controls',
      changed(OPEN_BLOG, '.html', '<button>Add', '<my-icon name="plus"></my-icon><button type="button" name="x">Add'),
    ],
    [
      'a page of another application, on one device',
      { ...OPEN_BLOG, 'notes.html': '<fact-model>Note(by: Jinaga.User)</fact-model><fact-list spec="$me/Note"></fact-list>' },
    ],
    [
      'a list of facts that are shared as ancestors of its evidence',
      {
        'a.model': 'Site(name: string) Post(site: Site) Issue(site: Site, post: Post)',
        'a.policy': 'share Site/Issue with everyone',
        'a.html': '<fact-scope type="Site" param="s"><fact-list spec="Post[Issue]"></fact-list></fact-scope>',
      },
    ],
    [
      'evidence for the author alone, on a page about the user',
      changed(
        changed(withType(OPEN_BLOG, 'Blog.Post.Pinned(post: Blog.Post)'), '.policy', /$/, 'share Blog.Post/.Pinned with author'),
        '.html',
        /$/,
        '<fact-list spec="$me/Blog.Post[!.Pinned]"></fact-list>',
      ),
    ],
  ]) {
    it(`passes ${name}`, async () => {
      const { code, problems, output } = await checkFiles(files, args);
      assert.deepEqual([code, problems], [0, []]);
      assert.match(output, /all is well/);
    });
  }

  it('reads files with CRLF and a BOM, in UTF-16, like clean ones', async () => {
    const saved = Object.entries(PUBLISHED_BLOG).map(([name, text]) => [
      name,
      Buffer.from(`\ufeff${text.replaceAll('\n', '\r\n')}`, 'utf16le'),
    ]);
    assert.deepEqual(await checkFiles(Object.fromEntries(saved)), await checkFiles(PUBLISHED_BLOG));
  });

  it('reads a page in a legacy encoding', async () => {
    const page = Buffer.from(`${OPEN_BLOG['index.html']}<p>café</p>`, 'latin1');
    assert.deepEqual(await checkFiles({ ...OPEN_BLOG, 'index.html': page }), await checkFiles(OPEN_BLOG));
  });

  it('prints nothing but a policy with --jinaga', async () => {
    const { output, aside } = await checkFiles(STOCK_BLOG, (folder) => [folder, '--jinaga']);
    assert.equal(parsePolicy([{ name: 'stock.policy', text: output }]).distribution.length, 7);
    assert.match(aside, /all is well/);
  });

  it('prints no notes with --quiet', async () => {
    const files = withRow('<fact-scope></fact-scope>');
    assert.match((await checkFiles(files)).output, /note: /);
    const { output } = await checkFiles(files, (folder) => [folder, '--quiet']);
    assert.equal(output, 'Checked 1 page, 1 policy file, 1 model file: all is well.');
  });

  it('prints one line after a clean run', async () => {
    assert.equal((await checkFiles(PUBLISHED_BLOG)).output, 'Checked 2 pages, 1 policy file, 2 model files: all is well.');
  });
});

describe('factline check on mistakes', () => {
  for (const [name, ending, from, to, expected] of [
    [
      'a path',
      'index.html',
      '.Published/title',
      '.Publised/title',
      /^site\/index.html:6: <fact-property spec=".Publised\/title">.*"\.Published"/,
    ],
    ['a path in a named template', 'author.html', '".Title" editable', '".Titel" editable', /author.html:8: .*"\.Title"/],
    ['a binding', 'index.html', '[[author/', '[[autor/', /index.html:8: .*"author"/],
    ['a sort key', 'index.html', '-createdAt', '-created', /index.html:4: .*"createdAt"/],
    ['a description', 'author.html', 'domain =', 'domian =', /author.html:3: .*"domain"/],
    ['the type of a scope', 'index.html', '"Blog.Site"', '"Blog.Sight"', /index.html:3: .*"Blog.Site"/],
    ['a control for a member', 'index.html', 'name="text"', 'name="txet"', /index.html:11: <textarea name="txet">.*"text"/],
    ['a control for a property', 'author.html', 'name=".Title"', 'name=".Tile"', /author.html:4: .*"\.Title"/],
    ['the action of a form', 'author.html', '[[#]]', '[[sit]]', /author.html:4: .*"site"/],
    ['an undo', 'author.html', 'undo=".Restored"', 'undo=".Restord"', /author.html:11: .*Deleted.Restored"/],
    ['the id of a template', 'author.html', 'template="row"', 'template="rows"', /author.html:5: .*"row"/],
    ['the address of a model', 'index.html', 'blog.model', 'blag.model', /index.html:2: .*no file at "blag.model"/],
    ['a model', 'site/blog.model', 'title: string', 'title: strng', /^site\/blog.model:4: .*"string"/],
    ['a policy', '.policy', 'Title by post/author', 'Title by post/autor', /^policies\/blog.policy:3: .*"author"/],
    [
      "a role in a policy in Jinaga's language",
      '.policy',
      /$/,
      'purge { (p: Blog.Post) { x: Blog.Post.Purged [ x->pots: Blog.Post = p ] } }',
      /policy:10: .*"post"/,
    ],
    [
      "a role in an attribute in Jinaga's language",
      'index.html',
      'spec="Blog.Comment"',
      'spec="(p: Blog.Post) { c: Blog.Comment [ c->pots: Blog.Post = p ] } => c"',
      /index.html:7: .*"post"/,
    ],
  ]) {
    it(`gives the file, the line and the nearest name for ${name}`, async () => {
      assert.match(await onlyProblem(changed(PUBLISHED_BLOG, ending, from, to)), expected);
    });
  }

  it('counts the lines of a model that stands in a page', async () => {
    assert.match(
      await onlyProblem(changed(OPEN_BLOG, '.html', 'deletedAt: datetime', 'deletedAt: datetme')),
      /^index.html:7: .*"datetime"/,
    );
  });

  it('finds a member that no control gives', async () => {
    const files = changed(PUBLISHED_BLOG, 'index.html', '<textarea name="text">', '<textarea>');
    assert.match(await onlyProblem(files), /index.html:10: .*Nothing gives Blog.Comment its "text"/);
  });

  for (const [markup, expected] of [
    ['<fact-lsit></fact-lsit>', /<fact-lsit>: .*Did you mean "fact-list"/],
    ['<fact-button>Go</fact-button>', /Did you mean "fact-action"/],
    ['<fact-thing></fact-thing>', /Its tags are fact-client, /],
    ['<fact-list spec="Blog.Comment" sortby="text"></fact-list>', /no attribute "sortby". Did you mean "sort"/],
    ['<fact-list spec="Blog.Comment" sort-by="text"></fact-list>', /Did you mean "sort"/],
    ['<fact-list spec="Blog.Comment" fact-limt="[[#]]"></fact-list>', /Did you mean "limit"/],
    ['<fact-list spec="Blog.Comment" colour="red"></fact-list>', /"colour". Its attributes are spec, as, group, sort/],
    ['<fact-property path=".Title"></fact-property>', /no attribute "path". Did you mean "spec"/],
    ['<fact-client tokenUrl="/token"></fact-client>', /Did you mean "token-url"/],
    ['<fact-list spec="Blog.Comment" limit="twenty"></fact-list>', /"limit" takes a whole number, not "twenty"/],
    ['<fact-list spec="Blog.Comment" more="scrol"></fact-list>', /takes only "scroll"/],
    ['<fact-list spec="Blog.Comment" live="no"></fact-list>', /takes "true" or "false"/],
    ['<fact-list spec="Blog.Comment" item="card"></fact-list>', /name of a custom element/],
    ['<fact-list spec="Blog.Comment"><b slot="emtpy"></b></fact-list>', /no slot "emtpy". Did you mean "empty"/],
    ['<fact-property spec="createdAt" format="dat"></fact-property>', /Did you mean "date"/],
    ['<fact-property spec="createdAt" format="currency" currency="€"></fact-property>', /three letters/],
    ['<fact-property spec=".Title" editable="double"></fact-property>', /no value or "dblclick"/],
    ['<fact-property spec=".Title" editable when-empty=".Deletd"></fact-property>', /when-empty=.*\.Deleted"/],
    ['<fact-scope input="#serach"></fact-scope><input id="search">', /Did you mean "search"/],
    ['<b fact-text=".Title"></b>', /binds nothing/],
    ['<b fact-onclick="[[.Title]]"></b>', /cannot be bound/],
    ['<fact-property spec=".Title"/>', /no self-closing tags/],
    ['<b><i fact-text="[[.Title]]" /></b>', /no self-closing tags/],
    ['<div><fact-property spec=".Title"></div>', /never closed/],
    ['<p><fact-form create="Blog.Comment"><form><input name="text"></form></fact-form></p>', /<fact-form>: .*ends a <p>/],
    ['<p><fact-list spec="Blog.Comment"><ul><template></template></ul></fact-list></p>', /<fact-list>: .*ends a <p>/],
    ['<table><fact-list spec="Blog.Comment"><template><tr></tr></template></fact-list></table>', /out of its table/],
    ['<fact-client><fact-property spec="createdAt"></fact-property></fact-client>', /createdAt/],
    ['<script src="/factline.js?v=2"></script>', /type="module"/],
    ['<script type="text/javascript" src="https://cdn.example/npm/factline@1"></script>', /type="module"/],
    ["<script>import { createClient } from './factline.js';</script>", /type="module"/],
  ]) {
    it(`finds the mistake in ${markup}`, async () => assert.match(await onlyProblem(withRow(markup)), expected));
  }

  it('finds a form inside a form', async () => {
    const files = changed(OPEN_BLOG, '.html', /<fact-form[^]*<\/fact-form>/, '<form>$&</form>');
    assert.match(await onlyProblem(files), /drops a form in a form/);
  });

  it('finds a self-closed script, which hides the rest of its page', async () => {
    const { problems } = await checkFiles(changed(OPEN_BLOG, '.html', '></script>', '/>'));
    assert.match(problems.join('\n'), /^index.html:1: <script>: .*self-closing/);
  });

  it('finds an element whose request the replicator would refuse', async () => {
    const spec = `site${'/Blog.Post[!.Deleted[!.Restored]]/site'.repeat(34)}`;
    const files = changed(PUBLISHED_BLOG, 'index.html', '</li>', `<fact-list spec="${spec}"></fact-list></li>`);
    assert.match(await onlyProblem(files), /^site\/index.html:\d+: <fact-list spec="site\/Blog.*nested more than 32/);
  });

  it('stops at templates that name each other in too many ways', async () => {
    const ids = [...'abcdefghijkl'];
    const lists = ids.map((id) => `<fact-list spec="." template="${id}"></fact-list>`).join('');
    const files = withRow(lists + ids.map((id) => `<template id="${id}">${lists}</template>`).join(''));
    assert.match(await onlyProblem(files), /too many to check/);
  });

  for (const [name, args, expected] of [
    ['an unknown flag', (folder) => [folder, '--polices'], /"--polices". Did you mean "--policies"/],
    ['a missing folder', (folder) => [join(folder, 'nowhere')], /no file or folder ".*nowhere"/],
    ['--jinaga with no policy', (folder) => [join(folder, 'site'), '--jinaga'], /no \*\.policy file was found/],
    ['a folder with no policy', (folder) => ['--policies', join(folder, 'site'), folder], /no \*\.policy file in ".*site"/],
  ]) {
    it(`refuses ${name}`, () => assert.rejects(checkFiles(PUBLISHED_BLOG, args), { code: 'invalid-option', message: expected }));
  }

  it('exits with 2 for wrong arguments, so that a script can tell them from a problem', async () => {
    const { code, stderr } = await runCommand(['check', '--policies']);
    assert.deepEqual([code, stderr], [2, 'factline: --policies needs a value: --policies DIR.\n']);
  });

  it('reads the files that the replicator reads: through links, once each, and none that is hidden', async () => {
    const files = {
      'policies/a.policy': 'allow A by everyone',
      'policies/.lock.policy': 'hidden',
      'policies/node_modules/other.policy': 'of a package',
      'elsewhere/b.policy': 'alow B by everyone',
    };
    let policies;
    const { problems } = await checkFiles(files, (folder) => {
      policies = join(folder, 'policies');
      symlinkSync(join(folder, 'elsewhere'), join(policies, 'linked'));
      symlinkSync(policies, join(policies, 'loop'));
      return [policies];
    });
    assert.match(problems.join('\n'), /^policies\/linked\/b.policy:1: .*"allow".*$/);
    assert.throws(() => readPolicyDirectory(policies), { message: join(dirname(policies), problems[0]) });
  });
});

describe('factline check on gaps', () => {
  const liked = (markup) =>
    withType(withRow(markup), 'Blog.Like(post: Blog.Post, user: Jinaga.User) Blog.Like.Undone(like: Blog.Like)');
  const hidden = withType(
    changed(OPEN_BLOG, '.html', '[!.Deleted]', '[!.Deleted][!.Hidden]'),
    'Blog.Post.Hidden(post: Blog.Post)',
  );
  const likeRules = 'allow Blog.Like by user share Blog.Post/Blog.Like[!.Undone] with everyone';

  for (const [name, files, expected] of [
    [
      'a list that no rule shares',
      liked('<fact-list spec="Blog.Like"></fact-list>'),
      /^index.html:19: <fact-list spec="Blog.Like"> reads Blog.Like.*\n +share Blog.Site\/Blog.Post\[!Blog.Post.Deleted\] \{ Blog.Like \} with everyone$/,
    ],
    [
      'a list of what a rule only tests for',
      changed(OPEN_BLOG, '.html', '</fact-scope>', '<fact-list spec="Blog.Post[.Deleted]"></fact-list></fact-scope>'),
      /needs Blog.Post.Deleted .* The rule at blog.policy:6 tests for it, which does not share it/,
    ],
    [
      'a history of which only the current versions are shared',
      withRow('<fact-list spec="history(.Title)"></fact-list>'),
      /history of Blog.Post.Title.* The rule at blog.policy:6 shares only .*\n.*history\(Blog.Post.Title\)/,
    ],
    [
      'a history under a rule that starts at the property',
      {
        'a.model': 'Doc(owner: Jinaga.User) Doc.Text(doc: Doc, value: string, prior: Doc.Text[])',
        'a.policy': 'share Doc.Text with doc/owner',
        'a.html': '<fact-scope type="Doc" param="d"><fact-list spec="history(.Text)"></fact-list></fact-scope>',
      },
      /history\(Doc.Text\) with doc\/owner$/,
    ],
    ['a count that no rule shares', liked('<b fact-text="[[count(Blog.Like)]]"></b>'), /reads Blog.Like/],
    ['a negative condition with no evidence', hidden, /^index.html:14: .*Blog.Post.Hidden as the evidence/],
    [
      'a positive condition with no evidence',
      changed(hidden, '.html', '!.Hidden', '.Hidden'),
      /Blog.Post.Hidden as the evidence/,
    ],
    [
      'evidence that only the author gets, on a page for everyone',
      changed(hidden, '.policy', /$/, 'share Blog.Post/.Hidden with author'),
      /Blog.Post.Hidden .* not shared with everyone/,
    ],
    [
      "an author's list, for the author",
      changed(PUBLISHED_BLOG, '.policy', '.Title, ', ''),
      /author.html:5: .*\n.*Blog.Post.Title \} with creator$/,
    ],
    [
      'a list that is shared only as ancestors',
      {
        'a.model': 'Site(name: string) Post(site: Site) Issue(site: Site, post: Post)',
        'a.policy': 'share Site/Issue with everyone',
        'a.html': '<fact-scope type="Site" param="s"><fact-list spec="Post"></fact-list></fact-scope>',
      },
      /share Site\[Issue\]\/Post with everyone$/,
    ],
    [
      'a list on a private board',
      {
        'a.model': 'Board(owner: Jinaga.User) Card(board: Board) Invite(board: Board, code: string)',
        'a.policy': 'share Board/Card with owner',
        'a.html': '<fact-scope type="Board" param="b"><fact-list spec="Invite"></fact-list></fact-scope>',
      },
      /share Board\/Invite with owner$/,
    ],
    [
      'a button by which anyone would join a private board',
      {
        'a.model': 'Board(owner: Jinaga.User) Member(board: Board, user: Jinaga.User)',
        'a.policy': 'allow Board by owner share Board with owner or Member/user',
        'a.html': '<fact-scope type="Board" param="b"><fact-action create="Member"></fact-action></fact-scope>',
      },
      /allow Member by board\/owner$/,
    ],
    [
      'a form that no rule allows',
      changed(PUBLISHED_BLOG, '.policy', 'allow Blog.Comment by author', ''),
      /index.html:10: .*\n +allow Blog.Comment by author$/,
    ],
    [
      'a control that no rule allows',
      changed(OPEN_BLOG, '.policy', /allow Blog.Post.Title.*/, ''),
      /<input name=".Title">.*\n +allow Blog.Post.Title by post\/author$/,
    ],
    [
      'a predecessor that a form makes and no rule allows',
      {
        'a.model': 'Tag(name: string) Note(by: Jinaga.User, tag: Tag)',
        'a.policy': 'allow Note by by',
        'a.html': '<fact-form create="Note"><form><input name="tag/name"></form></fact-form>',
      },
      /allow Tag by everyone$/,
    ],
    [
      'an action that only "nobody" may take',
      changed(OPEN_BLOG, '.policy', 'Deleted by post/author', 'Deleted by nobody'),
      /writes Blog.Post.Deleted/,
    ],
    [
      'an undo that no rule allows',
      changed(liked('<fact-action create="Blog.Like" undo=".Undone"></fact-action>'), '.policy', /$/, likeRules),
      /allow Blog.Like.Undone by like\/user$/,
    ],
  ]) {
    it(`finds ${name}, and gives a line that mends it`, async () => {
      const problem = await onlyProblem(files);
      assert.match(problem, expected);
      assert.deepEqual((await checkFiles(changed(files, '.policy', /$/, `\n${problem.split('\n')[1]}`))).problems, []);
    });
  }

  it('suggests a rule in paths for a type that only the page declares', async () => {
    const files = changed(
      withRow('<fact-list spec="Pin"></fact-list>'),
      '.html',
      '</fact-model>',
      'Pin(post: Blog.Post)</fact-model>',
    );
    assert.match(await onlyProblem(files), /Declare Pin in a .model file beside the policy.*\n +share Blog.Site.*Pin/);
  });

  it('only notes a described scope that no rule allows, since it may be stored already', async () => {
    const { code, notes } = await checkFiles(changed(OPEN_BLOG, '.policy', 'allow Blog.Site by everyone', ''));
    assert.equal(code, 0);
    assert.match(notes[0], /allow Blog.Site by everyone$/);
  });
});

describe('factline check on what rules expose and keep back', () => {
  const notesOn = async (policy, model = BLOG_MODEL) =>
    (await checkFiles({ 'a.policy': policy, ...(model && { 'a.model': model }) })).notes;
  const STANDING_TITLES = `distribution { share (s: Blog.Site) {
    p: Blog.Post [ p->site: Blog.Site = s !E { d: Blog.Post.Deleted [ d->post: Blog.Post = p ] } ]
  } => { titles = {
    t: Blog.Post.Title [ t->post: Blog.Post = p !E { n: Blog.Post.Title [ n->prior: Blog.Post.Title = t ] } ]
  } } with everyone }`;

  for (const model of [BLOG_MODEL, '']) {
    it(`says what a rule in Jinaga's language exposes, and prints it in paths, ${model ? 'with' : 'without'} a model`, async () => {
      const [note, ...others] = await notesOn(STANDING_TITLES, model);
      assert.match(note, /each Blog.Post that has a Blog.Post.Deleted .* every earlier version of Blog.Post.Title/);
      const line = 'share Blog.Site/Blog.Post[!Blog.Post.Deleted] { Blog.Post.Title } with everyone';
      assert.deepEqual([note.split(': ').at(-1), others, await notesOn(line)], [line, [], []]);
    });
  }

  it('says that a purge in that language leaves its root', async () => {
    const [note] = await notesOn('purge { (p: Blog.Post) { x: Blog.Post.Purged [ x->post: Blog.Post = p ] } }');
    assert.match(note, /leaves the Blog.Post itself.*: purge Blog.Post when Blog.Post.Purged$/);
  });

  it('says the same when the replicator starts', async () => {
    const { log, close } = await startReplicator({ policy: STANDING_TITLES, model: BLOG_MODEL });
    await close();
    assert.match(log.find(({ event }) => event === 'exposure').message, /\.policy:1: .*also shares each Blog.Post/);
  });

  it('notes rules that count on sharing what they exclude', async () => {
    assert.match((await notesOn('share Blog.Post[!.Deleted] { .Deleted } with author'))[0], /shares no Blog.Post.Deleted/);
    const restorable =
      'allow Blog.Post.Deleted.Restored by deleted/post/author\nshare Blog.Post[!.Deleted[!.Restored]] with author';
    assert.match((await notesOn(restorable))[0], /^a.policy:2: .*add a Blog.Post.Deleted.Restored/);
    assert.deepEqual(await notesOn(`${restorable} share Blog.Post/.Deleted with author`), []);
  });
});
