import { flatten } from '../../src/fact/record.ts';
import { toRecord } from '../../src/fact/to-record.ts';
import { firstFacts, HOSTILE, SITES, USERS } from './application.js';
import { nameOf } from './names.js';
import { keyOf, parentsOf, withAncestors } from './statement.js';
import { observe, VIEWS } from './views.js';

/** The errors that a call may end with when the disk is full or its tab closes. */
const EXCUSED = ['storage-full', 'closed'];

/** Each seed dwells on a few types, since a short run that writes a little of everything seldom takes anything back. */
const THEMES = [
  ['Site.Member', 'Site.Member.Ended', 'Post.Title'],
  ['Post.Deleted', 'Post.Restored', 'Favourite'],
  ['Post.Deleted', 'Post.Restored', 'Site.Member.Ended'],
  ['Post.Status'],
  ['Post.Place', 'Post.Title'],
  [],
];

function excuse(error) {
  if (!EXCUSED.includes(error.code)) console.error(error);
}

/** What people do in their tabs. They build on what they see, and give no thought to what they may write. */
export class Users {
  /** Every fact that they have made or started with, by key and predecessors first, as `{ fact, record }`. */
  made = new Map();
  #world;
  #replicator;
  #theme;
  #views;
  #number = 0;

  constructor(world, { hasModel }, replicator) {
    this.#replicator = replicator;
    this.#theme = world.random.pick(THEMES);
    this.#views = VIEWS.filter(({ path }) => hasModel || !path);
    this.#world = world;
    for (const fact of firstFacts(world.random)) this.#make(fact);
  }

  openView(tab) {
    const { random } = this.#world;
    const [view, site, isLive] = [random.pick(this.#views), this.#site(), tab.views.length === 0 || random.chance(0.8)];
    const entry = { ...view, site: toRecord(site), isLive, keep: random.chance(0.8) ? 'shown' : undefined };
    tab.views.push(entry);
    tab.do(`show ${view.name}`, () => this.#show(tab, entry));
  }

  /** A tab keeps its first view. */
  closeView(tab) {
    const [entry] = tab.views.splice(1, 1);
    if (entry) tab.do(`hide ${entry.name}`, () => entry.observer?.stop());
  }

  query(tab) {
    const { text } = this.#world.random.pick(VIEWS.filter(({ path }) => !path));
    tab.do('query', () => tab.client.query(text, this.#site()).catch((error) => error.code === 'denied' || excuse(error)));
  }

  write(device, tab) {
    tab.do('write', () => {
      const { random } = this.#world;
      const facts = Array.from({ length: random.pick([1, 1, 1, 2]) }, () => this.#invent(device, tab)).flat();
      const keys = facts.map((fact) => this.#make(fact));
      const ancestry = [...withAncestors(facts.map(toRecord), parentsOf).values()];
      // Anything else that it names must have reached the device in some other way.
      const named = ancestry.filter(({ type }) => type === 'Site' || type === 'Jinaga.User');
      for (const key of [...keys, ...named.map(keyOf)]) device.wrote.add(key);
      this.#world.note('write', facts.map(toRecord).map(nameOf).join(', '));
      const written = random.chance(0.1) ? tab.client.import(ancestry.map(flatten)) : tab.client.facts(facts);
      written.then(() => keys.forEach((key) => device.promised.add(key)), excuse);
    });
  }

  answerRefusal(device, tab) {
    tab.do('refusal', () => {
      const { random } = this.#world;
      const refusal = random.pick(tab.client.status.refused.get());
      if (!refusal) return;
      const answer = random.pick(['retry', 'retry', 'discard']);
      this.#world.note(answer);
      if (answer === 'discard') for (const fact of refusal.facts) device.discarded.add(keyOf(toRecord(fact)));
      refusal[answer]().catch(excuse);
    });
  }

  /** A page keeps trying until its storage lets it start. */
  #show(tab, entry) {
    observe(tab.client, entry).then(
      (observer) => (tab.views.includes(entry) ? (entry.observer = observer) : observer.stop()),
      (error) => (error.code === 'storage-full' ? this.#show(tab, entry) : excuse(error)),
    );
  }

  #make(fact) {
    const record = toRecord(fact);
    if (!this.made.has(keyOf(record))) this.made.set(keyOf(record), { fact, record });
    return keyOf(record);
  }

  #site() {
    return SITES[this.#world.random.chance(0.85) ? 0 : 1];
  }

  #invent(device, { client }) {
    const { random } = this.#world;
    const { graph } = client.device.store;
    const seen = (type) =>
      [...this.made.values()].flatMap(({ fact, record }) => (fact.type === type && graph.find(record) ? fact : []));
    const [author, number, site] = [USERS[device.user], ++this.#number, this.#site()];
    // A site's owner may also have a page of its grants and deletions, which no tab here shows.
    const stored = (type) =>
      this.#replicator.facts.flatMap((row) => (row.type === type && this.made.get(keyOf(row))?.fact) || []);
    const known = (type) => (site.owner === author && random.chance(0.7) ? stored(type) : seen(type));
    const [member, deleted] = ['Site.Member', 'Post.Deleted'].map((type) => random.pick(known(type)));
    // Most work goes into one post, so that different people's meets there.
    const post = random.chance(0.7) ? seen('Post')[0] : random.pick(seen('Post'));
    const version = (type, of, members) => {
      const prior = seen(type).filter((other) => other.post === of);
      return { type, post: of, ...members, prior: prior.slice(-2) };
    };
    const title = (of) => version('Post.Title', of, { value: `title ${number}` });
    const status = (of, value = random.pick(['public', 'public', 'private'])) => version('Post.Status', of, { value, number });
    const place = (of) => version('Post.Place', of, { site: random.pick(SITES), number });
    // Other devices get only the last of a run of edits.
    const twice = (first, members) => [first, { ...first, ...members, prior: [first] }];
    const fresh = { type: 'Post', site, author, number };
    const isBold = site.owner === author || random.chance(0.2);
    const mayEdit = post && (isBold || post.author === author);
    const choices = [
      [fresh, title(fresh)],
      [fresh, random.chance(0.7) ? { type: 'Post.Published', post: fresh } : status(fresh, 'public')],
      isBold && { type: 'Site.Member', site, user: random.pick([USERS.bob, USERS.bob, USERS.carol, USERS[HOSTILE]]), number },
      isBold && member && { type: 'Site.Member.Ended', member },
      isBold && deleted && { type: 'Post.Restored', deleted },
      isBold && deleted && { type: 'Post.Restored', deleted },
      isBold && post && random.chance(0.6) && { type: 'Post.Purged', post },
      post && title(post),
      post && twice(title(post), { value: `retitled ${number}` }),
      mayEdit && status(post),
      mayEdit && (random.chance(0.7) ? status(post) : twice(status(post), { value: random.pick(['public', 'private']) })),
      mayEdit && (random.chance(0.7) ? place(post) : twice(place(post), { site: random.pick(SITES) })),
      mayEdit && { type: 'Post.Published', post },
      mayEdit && { type: 'Post.Deleted', post, number },
      post && { type: 'Comment', post, author, number },
      post && { type: 'Favourite', user: author, post },
      random.chance(0.5) && { type: 'Feedback', site, author, number },
      random.chance(0.5) && { type: 'Vote', voter: author, choice: random.between(1, 3) },
      // What is on the device already, perhaps as a mere ancestor or from another, alone or in a group.
      random.pick([site, post, post && [post, title(post)]]),
    ];
    const inTheme = choices.filter((choice) => choice && this.#theme.includes([choice].flat()[0].type));
    return random.pick(inTheme.length > 0 && random.chance(0.6) ? inTheme : choices.filter(Boolean));
  }
}
