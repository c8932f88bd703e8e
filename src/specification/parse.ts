import { didYouMean } from '../text/nearest-name.ts';
import { Scanner } from '../text/scanner.ts';
import type {
  Condition,
  ExistentialCondition,
  Given,
  Label,
  Match,
  PathCondition,
  Projection,
  Role,
  Specification,
  ValueProjection,
} from './tree.ts';

/** The most labels, givens included, that one specification may declare. Evaluation recurses on them. */
export const MOST_LABELS = 256;

/** The most steps that one specification may take. Each path counts as one, and each role in it as one more. */
const MOST_STEPS = 1024;

// Jinaga's client writes names as they are, whatever they hold, so these take more than a plain name.
const MEMBER_NAME = /[\p{L}_$]\w*(?:[\p{L}\p{M}\p{N}_$]|-(?!>)){0,1024}/uy;
const TYPE_WORD = /[\p{L}_$][\w.]*(?:[\p{L}\p{M}\p{N}_$.]|-(?!>)|\/(?![/*])){0,1024}/uy;
/** The further words of a type, which count as such only where the name must end after them. */
const MORE_WORDS = /(?: [\p{L}\p{N}_](?:[\p{L}\p{M}\p{N}_./]|-(?!>)){0,200}){1,16}(?= *(?:[[\],)=\r\n]|->))/uy;

/**
 * Where the names of a node stand in the text. Givens, matches and roles have an entry with both offsets;
 * for a field projection, both are that of the field's name.
 */
export type NameOffsets = Map<Label | Role | ValueProjection, { readonly name: number; readonly type: number }>;

/** Parses and checks a whole text in Jinaga's language. It fills `offsets`, if that is given. */
export function parseSpecification(text: string, offsets?: NameOffsets): Specification {
  const scanner = new Scanner(text, 'invalid-specification');
  const specification = readSpecification(scanner, offsets);
  if (!scanner.atEnd) scanner.fail('Expected the end of the specification.');
  return specification;
}

/** Reads and checks one specification, and leaves the scanner on what follows it. */
export function readSpecification(scanner: Scanner, offsets?: NameOffsets): Specification {
  return new SpecificationReader(scanner, offsets).specification();
}

/** Whether one of the matches has a path to the label. An existential condition must have one to what it qualifies. */
export function joinsTo(matches: readonly Match[], label: string): boolean {
  return matches.some(({ conditions }) => conditions.some((path) => path.kind === 'path' && path.label === label));
}

class SpecificationReader {
  readonly #scanner: Scanner;
  readonly #offsets: NameOffsets | undefined;
  readonly #scope: Label[] = [];
  #labels = 0;
  #steps = 0;

  constructor(scanner: Scanner, offsets?: NameOffsets) {
    this.#scanner = scanner;
    this.#offsets = offsets;
  }

  specification(): Specification {
    const given: Given[] = [];
    this.#scanner.expect('(', 'and the givens, as in (site: Blog.Site)');
    do given.push(this.#given());
    while (this.#scanner.accept(','));
    this.#scanner.expect(')', 'or "," after a given');
    return { given, matches: this.#block(), projection: this.#projection() };
  }

  #given(): Given {
    const conditions: ExistentialCondition[] = [];
    const given = this.#label('a given, as in site: Blog.Site', conditions);
    this.#scope.push(given);
    if (this.#scanner.accept('[')) {
      do conditions.push(this.#existential(given) ?? this.#scanner.fail('A given takes only the conditions E and !E.'));
      while (!this.#scanner.accept(']'));
    }
    return given;
  }

  #block(): Match[] {
    const matches: Match[] = [];
    this.#scanner.expect('{', 'to open the matches');
    while (!this.#scanner.accept('}')) matches.push(this.#match());
    return matches;
  }

  #match(): Match {
    const conditions: Condition[] = [];
    const match = this.#label('a match, or "}"', conditions);
    this.#scanner.expect('[', `and the conditions of "${match.name}"`);
    this.#scope.push(match);
    conditions.push(this.#path(match, `Begin with a path that joins "${match.name}" to an earlier label.`));
    const expected = `Expected "]", E, !E or a path from "${match.name}".`;
    while (!this.#scanner.accept(']')) conditions.push(this.#existential(match) ?? this.#path(match, expected));
    return match;
  }

  #label<C>(what: string, conditions: C[]): Label & { conditions: C[] } {
    const { offset } = this.#scanner;
    if (++this.#labels > MOST_LABELS) this.#tooLong(`${MOST_LABELS} labels`);
    const label = this.#typed(() => this.#scanner.name(what), { conditions });
    if (this.#scope.some(({ name }) => name === label.name)) {
      this.#scanner.fail(`The label "${label.name}" is already in use. Give this one another name.`, offset);
    }
    return label;
  }

  /** Reads `name: Type`. */
  #typed<Rest>(readName: () => string, rest: Rest): Label & Rest {
    const start = this.#scanner.offset;
    const name = readName();
    this.#scanner.expect(':', `and the type of "${name}"`);
    const offsets = { name: start, type: this.#scanner.offset };
    const node = { name, type: this.#type(), ...rest };
    this.#offsets?.set(node, offsets);
    return node;
  }

  #type(): string {
    const scanner = this.#scanner;
    const { offset } = scanner;
    const first = scanner.match(TYPE_WORD);
    if (first === undefined) return scanner.typeName();
    const next = scanner.offset;
    scanner.offset = offset + first.length;
    const more = scanner.match(MORE_WORDS);
    // On one line, the next condition may follow a type. It starts with a label, or with E.
    const startsCondition = (word: string): boolean => word === 'E' || this.#scope.some(({ name }) => name === word);
    if (more && !more.split(' ').some(startsCondition)) return first + more;
    scanner.offset = next;
    return first;
  }

  /** Reads the name of a role, a field or a member. */
  #member(what: string): string {
    return this.#scanner.match(MEMBER_NAME) ?? this.#scanner.quotedName() ?? this.#scanner.fail(`Expected ${what}.`);
  }

  #path(own: Label, otherwise: string): PathCondition {
    const { offset } = this.#scanner;
    if (!this.#scanner.accept(own.name)) this.#scanner.fail(otherwise);
    this.#countStep();
    const left = this.#roles();
    this.#scanner.expect('=', 'or "->" in a path');
    const other = this.#labelInScope(own);
    const right = this.#roles();
    const [leftType, rightType] = [(left.at(-1) ?? own).type, (right.at(-1) ?? other).type];
    if (leftType !== rightType) {
      this.#scanner.fail(`Both sides of a path must end in one type, not in ${leftType} and ${rightType}.`, offset);
    }
    return { kind: 'path', left, label: other.name, right };
  }

  #roles(): Role[] {
    const roles: Role[] = [];
    while (this.#scanner.accept('->')) {
      this.#countStep();
      roles.push(this.#typed(() => this.#member('the name of a role'), {}));
    }
    return roles;
  }

  #existential(owner: Label): ExistentialCondition | undefined {
    const { offset } = this.#scanner;
    const exists = !this.#scanner.accept('!');
    if (!exists) this.#scanner.expect('E', 'after "!"');
    else if (!this.#scanner.accept('E') || !this.#scanner.peek('{')) {
      // A label may be named E.
      this.#scanner.offset = offset;
      return undefined;
    }
    const matches = this.#local(() => this.#block());
    if (!joinsTo(matches, owner.name)) {
      this.#scanner.fail(`This condition says nothing about "${owner.name}". Join one of its matches to it.`, offset);
    }
    return { kind: 'existential', exists, matches };
  }

  #projection(): Projection {
    if (!this.#scanner.accept('=>')) return { kind: 'object', members: [] };
    if (!this.#scanner.accept('{')) return this.#value();
    const members = new Map<string, Projection>();
    while (!this.#scanner.accept('}')) {
      const { offset } = this.#scanner;
      const name = this.#member('the name of a member, or "}". Only white space stands between members');
      if (members.has(name)) this.#scanner.fail(`Two members are named "${name}". Rename one.`, offset);
      this.#scanner.expect('=', `after "${name}"`);
      members.set(name, this.#scanner.peek('{') ? this.#collection() : this.#value());
    }
    return { kind: 'object', members: [...members].map(([name, projection]) => ({ name, projection })) };
  }

  #collection(): Projection {
    return this.#local(() => ({ kind: 'collection', matches: this.#block(), projection: this.#projection() }));
  }

  #value(): ValueProjection {
    const kind = this.#scanner.accept('#') ? 'hash' : this.#scanner.accept('@') ? 'time' : 'fact';
    const label = this.#labelInScope().name;
    if (kind !== 'fact' || !this.#scanner.accept('.')) return { kind, label };
    const { offset } = this.#scanner;
    const field = { kind: 'field', label, field: this.#member('the name of a field') } as const;
    this.#offsets?.set(field, { name: offset, type: offset });
    return field;
  }

  #labelInScope(except?: Label): Label {
    const { offset } = this.#scanner;
    const wanted = this.#scanner.name('a label');
    const known = this.#scope.filter((label) => label !== except);
    return (
      known.find(({ name }) => name === wanted) ??
      this.#scanner.fail(
        `No earlier label is named "${wanted}".${didYouMean(
          wanted,
          known.map(({ name }) => name),
        )}`,
        offset,
      )
    );
  }

  /** Reads one level deeper. The labels declared there are forgotten afterwards. */
  #local<T>(read: () => T): T {
    const { length } = this.#scope;
    const result = this.#scanner.nested(read);
    this.#scope.length = length;
    return result;
  }

  #countStep(): void {
    if (++this.#steps > MOST_STEPS) this.#tooLong(`${MOST_STEPS} steps`);
  }

  #tooLong(limit: string): never {
    return this.#scanner.exceed(`This specification has more than ${limit}. Split it into smaller ones.`);
  }
}
