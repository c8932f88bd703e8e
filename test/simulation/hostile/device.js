import { toRecord } from '../../../src/fact/to-record.ts';
import { HOSTILE, USERS } from '../application.js';
import { Caller } from './caller.js';
import { Forger } from './forger.js';
import { check, follow, load, notices, question, replay, save } from './requests.js';
import { keyOf, predecessorsOf, priorsOf } from '../statement.js';

/** A user with a good token and a program of their own, who tries whatever might get past the policy. */
export class HostileDevice {
  user = toRecord(USERS[HOSTILE]);
  /** The facts with a `guid` that it has been given. It knows only the hashes of the others. */
  invitations;
  #world;
  #replicator;
  #users;
  #caller;
  #forger;

  constructor(world, weather, replicator, users) {
    this.#world = world;
    this.#replicator = replicator;
    this.#users = users;
    this.#caller = new Caller(world, weather, replicator, HOSTILE);
    this.#forger = new Forger(world.random, this.user, () => this.#known());
    const invitations = [...users.made.values()].map(({ record }) => record).filter(({ type }) => type === 'Invite');
    this.invitations = invitations.filter(() => world.random.chance(0.3));
  }

  get exchanges() {
    return this.#caller.exchanges;
  }

  /** The facts that it has made up, by key and predecessors first. */
  get forged() {
    return this.#forger.made;
  }

  /** The fact that a row or reference stands for, whoever made it. */
  recordOf(reference) {
    return this.#users.made.get(keyOf(reference))?.record ?? this.forged.get(keyOf(reference));
  }

  /** Sends one request, amid the others' work. */
  act() {
    const { random } = this.#world;
    const [overheard, earlier] = [random.pick(this.#replicator.overheard), random.pick(this.exchanges)];
    const roll = random.next();
    if (roll < 0.1 && overheard) this.#caller.send(this.#signed(replay(random, overheard.text)));
    else if (roll < 0.15 && earlier) this.#caller.send(earlier.request);
    else if (roll < 0.2) this.#caller.send(this.notices());
    else this.#caller.send(roll < 0.6 ? this.forgery() : this.guess(random.pick([...this.#users.made.values()]).record));
  }

  /** Watches what these views show, signed in or not, until its connection breaks. */
  follow(views) {
    const distinct = [...new Map(views.filter(({ text }) => text).map((view) => [view.name + view.site.hash, view])).values()];
    this.#caller.send({ ...follow(distinct), user: this.#world.random.pick([HOSTILE, undefined]) });
  }

  /** A request that saves a forgery. */
  forgery() {
    return this.#signed(this.#save(() => [this.#forger.forgery()]));
  }

  /** A request for all the notices since some cursor that it was given. */
  notices() {
    const { random } = this.#world;
    const cursors = this.exchanges.flatMap(({ answer }) => /"cursor":"([^"]+)"/.exec(answer)?.[1] ?? []);
    return this.#signed(notices(random, random.pick(cursors)));
  }

  /** A request whose answer might tell of the fact. */
  guess(fact) {
    const { random } = this.#world;
    const forger = this.#forger;
    const roll = random.next();
    if (roll < 0.1) return this.#signed(load(random, [fact, random.pick(this.#known()) ?? fact, forger.unknown()]));
    if (roll < 0.2) return this.#signed(check(random, [fact, ...random.shuffled(this.#known()).slice(0, 3), forger.unknown()]));
    if (roll < 0.4) return this.#signed(question(random, random.pick([fact, fact, ...predecessorsOf(fact)])));
    if (roll < 0.7 && fact.predecessors?.prior) return this.#signed(this.#replacement(fact));
    // With another fact beside it, the order of the checks could tell, or whether that one is stored.
    const company = () => (random.chance(0.3) ? [forger.forgery()] : []);
    return this.#signed(this.#save(() => random.shuffled([forger.guessAt(fact), ...company()])));
  }

  #known() {
    return this.#replicator.facts.map((row) => this.recordOf(row));
  }

  /** Says that a version is replaced: by a claim, or by a version of its own that names it in `prior`. */
  #replacement(version) {
    const { random } = this.#world;
    const forged = this.#forger.versionAfter(version);
    const others = this.#known().filter(({ type }) => type === version.type);
    const by = random.pick([version, forged, random.pick(others) ?? version]);
    return random.chance(0.5) ? this.#save(() => [forged]) : this.#save(() => [by], [version, by]);
  }

  #signed(request) {
    return { ...request, user: this.#world.random.chance(0.9) ? HOSTILE : undefined };
  }

  /** What it has just made up is sent whole, and older ancestors whole or by their hashes. */
  #save(make, claim) {
    const { random } = this.#world;
    const older = new Set(this.#known().map(keyOf));
    const chosen = make();
    const wholeness = random.pick([0, 0.5, 1]);
    const priors = new Set(random.chance(0.5) ? chosen.flatMap(priorsOf).map(keyOf) : []);
    const facts = new Map();
    const add = (fact) => {
      if (facts.has(keyOf(fact))) return;
      const isWanted = chosen.includes(fact) || !older.has(keyOf(fact)) || random.chance(wholeness);
      const isWhole = isWanted && this.#canSpell(fact) && (chosen.includes(fact) || !priors.has(keyOf(fact)));
      if (isWhole) predecessorsOf(fact).forEach(add);
      facts.set(keyOf(fact), isWhole ? fact : { type: fact.type, hash: fact.hash });
    };
    [...chosen, ...(claim ?? [])].forEach(add);
    return save(random, [...facts.values()], claim);
  }

  #canSpell(fact) {
    const isSecretGuid = fact.type === 'Invite' && this.#users.made.has(keyOf(fact));
    return isSecretGuid ? this.invitations.some(({ hash }) => hash === fact.hash) : fact.fields !== undefined;
  }
}
