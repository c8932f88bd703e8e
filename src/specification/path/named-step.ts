// Finds what a name in a path stands for in the model, and says how to mend one that stands for nothing.

import { memberOf, ownerOf, PRIOR, type FactType, type Member } from '../../model/fact-type.ts';
import type { Model } from '../../model/model.ts';
import { quote } from '../../text/error.ts';
import { didYouMean } from '../../text/nearest-name.ts';
import type { Scanner } from '../../text/scanner.ts';
import { ME, type Scope } from '../scope.ts';
import type { Selection } from '../tree.ts';
import { FUNCTIONS } from './calculation.ts';
import { chainOf, factsIn, ME_LABEL } from './scopes.ts';
import type { SelectionBuilder } from './selection-builder.ts';

/** What the reader of a path works with. */
interface PathContext {
  readonly scanner: Scanner;
  readonly builder: SelectionBuilder;
  readonly scope: Scope;
  readonly model: Model | undefined;
}

const CALLS = ['count', 'sum', 'avg', 'min', 'max', 'candidates', 'history', ...Object.keys(FUNCTIONS)];

function rolesOf(type: FactType | undefined, held: string): Member[] {
  return type?.members.filter((member) => member.kind === 'predecessor' && member.type === held) ?? [];
}

function unknownName({ scanner, scope, model }: PathContext, held: string, name: string): string {
  const grouped = scope.groups?.rows.map(({ type }) => model?.get(type)).find((type) => type && memberOf(type, name));
  if (grouped) return `A group has no ${quote(name)}, since it may hold several of ${grouped.name}. Use $key, or $rows/${name}.`;
  const inHand = model?.get(held);
  if (!model || !inHand) return `${held} is not in the model. Declare it in a <fact-model>.`;
  const types = model.types.map((type) => type.name);
  const known = [
    ...inHand.members.map((member) => member.name),
    ...model.roles.filter(({ type }) => type === held).map((role) => role.name),
    ...types.filter((type) => type.startsWith(`${held}.`)).map((type) => type.slice(held.length)),
    ...types,
    ...(scanner.peek('(') ? CALLS : []),
  ];
  return `${quote(name)} is neither a member of ${held} nor a type.${didYouMean(name, known)}`;
}

/** How to reach a type that is no successor of the one in hand. */
function wayTo({ scope, model }: PathContext, held: string, type: FactType): string {
  const role = rolesOf(model?.get(held), type.name).find(({ name }) => name !== PRIOR);
  if (role) return `For its predecessor, write "${role.name}".`;
  const outer = [...factsIn(scope), ME_LABEL].find((label) => rolesOf(type, label.type).length > 0);
  if (!outer) return 'Step to one of its predecessors first.';
  const name = outer === ME_LABEL ? ME : chainOf(scope).find(({ labels }) => labels.includes(outer))?.name;
  if (name) return `Write "$${name}/${type.name}".`;
  return `Put as="name" on the scope of the ${outer.type}, and write "$name/${type.name}".`;
}

/** Steps from some facts by the name that was read at `offset`, and reads the role after it, if there is one. */
export function readNamedStep(reader: PathContext, from: Selection, name: string, offset: number): Selection {
  const { scanner, builder, model } = reader;
  const fail = (message: string, at = offset): never => scanner.fail(message, at);
  const held = builder.typeOf(from)!;
  const inHand = model?.get(held);
  const member = inHand && memberOf(inHand, name);
  if (member) return builder.toMember(from, member);
  const isRelative = name[0] === '.';
  const type = model?.get(isRelative ? held + name : name);
  if (!type) {
    // Without a declaration, a fact's fields can still be read. A capital or a dot shows that a type was meant.
    const isField = !inHand && /^[a-z_]\w*$/.test(name);
    return isField ? builder.toMember(from, { kind: 'field', name, type: 'string' }) : fail(unknownName(reader, held, name));
  }

  const roles = rolesOf(type, held);
  const names = roles.map((role) => role.name);
  if (roles.length === 0) fail(`${type.name} has no predecessor of type ${held}. ${wayTo(reader, held, type)}`);
  let role = roles[0];
  if (scanner.accept('(')) {
    const at = scanner.offset;
    const wanted = scanner.name('the name of a role');
    role =
      roles[names.indexOf(wanted)] ??
      fail(`${type.name} has no role ${quote(wanted)} for a ${held}.${didYouMean(wanted, names)}`, at);
    scanner.expect(')');
  } else if (roles.length > 1 && !(isRelative && role === ownerOf(type))) {
    fail(`${type.name} has several roles for a ${held}. Write ${names.map((each) => `${name}(${each})`).join(' or ')}.`);
  }
  return builder.toSuccessors(from, type, role);
}
