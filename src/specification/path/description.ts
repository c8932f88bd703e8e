// A description names one fact: a type, the members that are assigned, and a rule for each of the others.

import { isRequired, memberOf, ownerOf, PRIOR, USER_TYPE, type FactType, type Member } from '../../model/fact-type.ts';
import type { Model } from '../../model/model.ts';
import { quote } from '../../text/error.ts';
import { didYouMean } from '../../text/nearest-name.ts';
import type { Query, Scope } from '../scope.ts';
import type { Expression, Selection } from '../tree.ts';
import { cached } from '../cache.ts';
import { namesIn } from '../names.ts';
import { candidatesOf, type Property } from './property.ts';
import { PathReader, refuse, scan } from './reader.ts';
import { factsIn, ME_LABEL, queryOf } from './scopes.ts';
import { factSelection } from './selection-builder.ts';

/**
 * Where a member's value comes from:
 * - `query`: an assignment, a fact in scope, or `$me`.
 * - `supplied`: the caller, such as a form.
 * - `fresh`: a new time, guid or rank.
 * - `prior`: the candidates that a new version replaces.
 * - `last`: the same member of the winning candidate.
 * - `missing`: nowhere, which is allowed for a member that is optional or an array.
 */
export type MemberSource =
  | { readonly kind: 'query'; readonly query: Query }
  | { readonly kind: 'description'; readonly description: Description }
  | { readonly kind: 'supplied' | 'fresh' | 'prior' | 'last' | 'missing' };

export interface Description {
  readonly scope: Scope;
  readonly type: FactType;
  readonly members: readonly { readonly member: Member; readonly source: MemberSource }[];
  /** For a mutable property, the versions that the described one replaces. */
  readonly candidates: Query | undefined;
  /** Every query that must be answered to make the fact, `candidates` and those of nested descriptions included. */
  readonly queries: readonly Query[];
}

type Sources = Map<Member, MemberSource>;
type Fail = (message: string) => never;

function selectionIn(source: MemberSource): Selection | undefined {
  return source.kind === 'query' && source.query.expression.kind === 'selection' ? source.query.expression : undefined;
}

/** The path that a source is, if it leads to facts and not to values such as their hashes. */
export function factsFrom(source: MemberSource): Selection | undefined {
  const selection = selectionIn(source);
  return selection?.projection.kind === 'fact' ? selection : undefined;
}

export function isGenerated({ type, optional }: Member): boolean {
  return !optional && (type === 'datetime' || type === 'guid' || type === 'rank');
}

/**
 * The zone in which a day that is assigned to a `datetime` starts. As in a form it is the writer's own, unless the
 * description alone decides which fact it names. That must be the same fact on every device.
 */
export function zoneOfDays({ members }: Pick<Description, 'members'>): string | undefined {
  return members.some(({ source }) => /^(fresh|prior|supplied)$/.test(source.kind)) ? undefined : 'UTC';
}

/** The source of a member that the description leaves out. */
function sourceOf(member: Member, type: FactType, assigned: Sources, scope: Scope, fail: Fail): MemberSource {
  const owner = ownerOf(type);
  const otherwise: MemberSource = { kind: owner && member !== owner ? 'last' : 'missing' };
  if (owner && member.name === PRIOR) return { kind: 'prior' };
  if (member.type === 'rank' && isGenerated(member)) {
    // A control that edits another member of the property must not send the row to the end.
    return owner && [...assigned.values()].some(({ kind }) => kind === 'supplied') ? otherwise : { kind: 'fresh' };
  }
  if (member.kind === 'field') {
    // An edit of one member of `Schedule(event, start, end, prior)` must not set another to now. So a new version gets
    // a new time or guid only in a member that is the only one of its type.
    const sameType = type.members.filter((other) => other.type === member.type && other.name !== 'value');
    const isKept = owner && (member.name === 'value' ? assigned.size > 1 : sameType.length > 1);
    return !isKept && isGenerated(member) ? { kind: 'fresh' } : otherwise;
  }
  const unassigned = type.members.filter((other) => other.type === member.type && isRequired(other) && !assigned.has(other));
  // Copying a field of a fact in scope does not use that fact up.
  const taken = namesIn(
    [...assigned.values()].map(selectionIn).filter((each) => each?.matches.length === 0 && each.projection.kind !== 'field'),
  );
  const isUser = member.type === USER_TYPE;
  const free = [...(isUser ? [ME_LABEL] : []), ...factsIn(scope)].find(
    ({ name, type }) => type === member.type && !taken.has(name),
  );
  const fact = isUser ? isRequired(member) && (free ?? ME_LABEL) : free;
  if (!fact || (member.many && owner) || (unassigned.length > 0 && !unassigned.includes(member))) return otherwise;
  if (unassigned.length < 2) return { kind: 'query', query: queryOf(scope, factSelection(fact.name)) };
  if (otherwise.kind === 'last') return otherwise;
  const names = unassigned.map(({ name }) => `"${name}"`).join(' and ');
  return fail(`${names} of ${type.name} are each a ${member.type}. Assign all but one, as in [${member.name} = $name].`);
}

function complete(
  type: FactType,
  assigned: Sources,
  supplied: readonly string[],
  scope: Scope,
  candidatesFrom: (owner: Selection) => Query,
  fail: Fail,
): Description {
  for (const name of supplied) assigned.set(memberNamed(type, name, fail), { kind: 'supplied' });
  const members = type.members.map((member) => ({
    member,
    source: assigned.get(member) ?? sourceOf(member, type, assigned, scope, fail),
  }));
  const owner = members.find(({ member }) => member === ownerOf(type));
  const candidates =
    owner &&
    candidatesFrom(factsFrom(owner.source) ?? fail(`${type.name} needs its "${owner.member.name}" as a fact. Put one in scope.`));
  const queries = members.flatMap(({ source }) =>
    source.kind === 'query' ? [source.query] : source.kind === 'description' ? source.description.queries : [],
  );
  return { scope, type, members, candidates, queries: candidates ? [...queries, candidates] : queries };
}

function memberNamed(type: FactType, name: string, fail: Fail): Member {
  const known = type.members.map((member) => member.name);
  return memberOf(type, name) ?? fail(`${type.name} has no member ${quote(name)}.${didYouMean(name, known)}`);
}

function readValue(reader: PathReader, member: Member, scope: Scope, model: Model | undefined): MemberSource {
  const { scanner, builder } = reader;
  const { offset } = scanner;
  const inHand = builder.typeOf(reader.subject);
  const isNested =
    scanner.match(/[\w.]+(?=\s*\[)/y) === member.type && !model?.get(member.type)?.members.some(({ type }) => type === inHand);
  scanner.offset = offset;
  if (isNested) return { kind: 'description', description: scanner.nested(() => readDescription(reader, scope, model, [])) };
  let expression: Expression = reader.assigned();
  if (builder.typeOf(expression) !== member.type) expression = builder.read(expression, 'value');
  const given = builder.typeOf(expression);
  if (given && given !== member.type) scanner.fail(`"${member.name}" takes a ${member.type}, and this is a ${given}.`, offset);
  return { kind: 'query', query: queryOf(scope, expression) };
}

function readDescription(reader: PathReader, scope: Scope, model: Model | undefined, supplied: readonly string[]): Description {
  const { scanner, builder } = reader;
  const failAt =
    (offset: number): Fail =>
    (message) =>
      scanner.fail(message, offset);
  const named = reader.named();
  if (named) scanner.expect('/', 'and a type. For a fact that exists, use spec');
  const fail = failAt(scanner.offset);
  const isRelative = scanner.peek('.');
  const from = named ?? (isRelative ? reader.factAt(reader.subject, scanner.offset) : undefined);
  const held = from && (builder.typeOf(from) ?? fail('Only a fact can stand before "/".'));
  const written = scanner.match(/\.?[A-Za-z_][\w.]*/y) ?? fail('Expected the name of a type.');
  const name = isRelative ? held + written : written;
  const known = model?.types.map((type) => type.name) ?? [];
  const type =
    model?.get(name) ?? fail(`${quote(name)} is not in the model. Declare it in a <fact-model>.${didYouMean(name, known)}`);

  const assigned: Sources = new Map();
  while (scanner.accept('[')) {
    do {
      const failHere = failAt(scanner.offset);
      const member = memberNamed(type, scanner.name('the name of a member'), failHere);
      if (assigned.has(member)) failHere(`"${member.name}" is assigned twice. Keep one.`);
      scanner.expect('=', 'and its value');
      assigned.set(member, readValue(reader, member, scope, model));
    } while (scanner.accept(',') || scanner.accept('and'));
    scanner.expect(']');
  }
  const role = type.members.find((member) => member.type === held && !assigned.has(member) && !supplied.includes(member.name));
  if (role) assigned.set(role, { kind: 'query', query: queryOf(scope, from!) });
  const candidatesFrom = (owner: Selection): Query =>
    queryOf(scope, candidatesOf(builder.toSuccessors(owner, type, ownerOf(type)!)));
  return complete(type, assigned, supplied, scope, candidatesFrom, fail);
}

/** Compiles `Follow[sender = $them]`. `supplied` names the members that the caller will give, as a form does. */
export function compileDescription(
  text: string,
  scope: Scope,
  model: Model | undefined,
  supplied: readonly string[] = [],
): Description {
  return cached(scope, model, 'description', JSON.stringify([text, supplied]), () => {
    const reader = new PathReader(scan(text), scope, model);
    const description = readDescription(reader, scope, model, supplied);
    reader.end();
    return description;
  });
}

/** Describes a new version of a property, with some of its members given by the caller. */
export function describeEdit(property: Property, model: Model | undefined, supplied: readonly string[]): Description {
  const { type, ownerRole, owner, candidates } = property;
  return cached(property, model, 'description', supplied.join(), () => {
    const assigned: Sources = new Map([[ownerRole, { kind: 'query', query: owner }]]);
    return complete(type, assigned, supplied, owner.scope, () => candidates, refuse);
  });
}
