import { createRecord } from '../../../src/fact/hash.ts';
import { keyOf, SHAPES, USER, withAncestors } from '../statement.js';

const TYPES = Object.keys(SHAPES);
const BAD_VALUES = ['seven', '', 'long '.repeat(9), 0, 4, 1.5, 1e308, true, null, [1], { number: 1 }];

const without = (members, name) => Object.fromEntries(Object.entries(members).filter(([other]) => other !== name));

/** Makes the facts that the hostile device sends. It knows every fact that there is, so it always has the right guess. */
export class Forger {
  /** Every fact that it has made, by key and predecessors first. */
  made = new Map();
  #random;
  #user;
  #known;
  #number = 1000;

  /** `known` gives the facts that are worth naming now. */
  constructor(random, user, known) {
    this.#random = random;
    this.#user = user;
    this.#known = known;
  }

  /** A fact that is close to one that it may write. One flaw at a time, since the first refusal hides any other. */
  forgery() {
    const type = this.#random.pick(TYPES);
    const roll = this.#random.next();
    if (roll < 0.25) return this.#plausible(type);
    return roll < 0.7 ? this.#flawed(type) : this.#successorOf(this.#flawed(type));
  }

  /** The fact itself, a near miss, or a fact that is built on it. */
  guessAt(fact) {
    const roll = this.#random.next();
    if (roll < 0.4) return fact;
    if (roll < 0.5) return this.#make({ ...fact, fields: this.#fields(fact.type) });
    return roll < 0.9 ? this.#successorOf(fact) : this.#successorOf(this.#successorOf(fact));
  }

  /** A version that names this one in `prior`. It has the same owner, or one that is the hostile user's own. */
  versionAfter(version) {
    const draft = this.#draft(version.type, (other) => this.#own(other));
    const beside = this.#random.pick([version, draft]).predecessors;
    return this.#make({ ...draft, predecessors: { ...beside, prior: [version] } });
  }

  /** A reference to nothing at all. */
  unknown(type = this.#random.pick(TYPES)) {
    return { type, hash: createRecord(type, { nothing: ++this.#number }, {}).hash };
  }

  #make({ type, fields, predecessors }) {
    const record = createRecord(type, fields, predecessors);
    if (!this.made.has(keyOf(record))) this.made.set(keyOf(record), record);
    return record;
  }

  #fields(type) {
    const number = ++this.#number;
    const id = `00000000-0000-4000-8000-${String(number).padStart(12, '0')}`;
    const values = { number, id, value: `forged ${number}`, choice: this.#random.between(1, 3), publicKey: `ghost ${number}` };
    return Object.fromEntries(Object.keys(SHAPES[type]?.fields ?? {}).map((field) => [field, values[field]]));
  }

  #isOwn(fact) {
    return [...withAncestors([fact]).values()].every(({ type, hash }) => type !== USER || hash === this.#user.hash);
  }

  /** A fact that involves nobody else. */
  #own(type) {
    if (type === USER) return this.#user;
    const found = this.#random.pick(this.#known().filter((fact) => fact.type === type && this.#isOwn(fact)));
    return found ?? this.#make(this.#draft(type, (other) => this.#own(other)));
  }

  #foreign(type) {
    const found = this.#random.pick(this.#known().filter((fact) => fact.type === type && !this.#isOwn(fact)));
    return found ?? this.#make(this.#draft(type, (other) => this.#foreign(other)));
  }

  #any(type) {
    return this.#random.chance(type === USER ? 0.85 : 0.6) ? this.#own(type) : this.#foreign(type);
  }

  #draft(type, choose = (other) => this.#any(other)) {
    const { roles } = SHAPES[type];
    const predecessors = {};
    for (const [role, declared] of Object.entries(roles)) {
      if (role === 'prior') predecessors.prior = this.#versions(type, predecessors).slice(-1);
      else if (Array.isArray(declared)) predecessors[role] = [...new Set([choose(declared[0]), choose(declared[0])])];
      else predecessors[role] = choose(declared);
    }
    return { type, fields: this.#fields(type), predecessors };
  }

  #versions(type, predecessors) {
    const [[role, { hash }]] = Object.entries(predecessors);
    return this.#known().filter((fact) => fact.type === type && fact.predecessors[role]?.hash === hash);
  }

  #plausible(type) {
    return this.#make(this.#draft(type));
  }

  #successorOf(fact) {
    const places = TYPES.flatMap((type) =>
      Object.entries(SHAPES[type].roles).flatMap(([role, declared]) =>
        [declared].flat()[0] === fact.type ? { type, role, held: Array.isArray(declared) ? [fact] : fact } : [],
      ),
    );
    // With no model, any fact can be hung on any other.
    const { type, role, held } = this.#random.pick(places) ?? { type: 'Vote', role: 'about', held: fact };
    const draft = this.#draft(type, (other) => this.#own(other));
    const beside =
      role === 'prior' ? fact.predecessors : { ...draft.predecessors, ...(draft.predecessors.prior && { prior: [] }) };
    return this.#make({ ...draft, predecessors: { ...beside, [role]: held } });
  }

  #flawed(type) {
    const random = this.#random;
    const draft = this.#draft(type, (other) => (random.chance(0.7) ? this.#own(other) : this.#any(other)));
    const { fields, predecessors } = draft;
    const [role, declared] = random.pick(Object.entries(SHAPES[type].roles)) ?? ['about', 'Site'];
    const [target] = [declared].flat();
    const field = random.pick(Object.keys(fields)) ?? 'number';
    const holding = (held, name = role) => ({ predecessors: { ...predecessors, [name]: held } });
    const stray = () => this.#any(random.pick(TYPES));
    const mixed = () => holding(random.shuffled([this.#own(target), this.#foreign(target)]));
    const flaws = [
      ...[mixed, mixed, mixed, mixed],
      () => holding(random.pick([[], [this.#own(target)], [this.#own(target), this.#plausible(target)]])),
      () => holding(this.#any(target)),
      () => holding(random.chance(0.5) ? stray() : [this.#own(target), stray()]),
      // A hash does not cover the type, so the same content can be sent under another.
      () => holding(this.#make({ ...this.#foreign(target), type: random.pick(TYPES) })),
      () => holding(this.unknown(target)),
      () => holding(stray(), 'about'),
      () => holding([this.#foreign(type)], 'prior'),
      () => ({ predecessors: without(predecessors, role) }),
      () => ({ predecessors: without(predecessors, role), fields: { ...fields, [role]: this.#user.hash } }),
      () => ({ fields: { ...fields, [field]: random.pick(BAD_VALUES) } }),
      () => ({ fields: { ...fields, extra: this.#number } }),
      () => ({ fields: without(fields, field) }),
      () => ({ type: random.pick([...TYPES, 'Unheard.Of', 'Factline.Replaced']) }),
    ];
    const isForeignPrior = 'prior' in predecessors && random.chance(0.3);
    return this.#make({ ...draft, ...(isForeignPrior ? holding([this.#foreign(type)], 'prior') : random.pick(flaws)()) });
  }
}
