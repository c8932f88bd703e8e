// Works out, from the names of a form's controls, which facts it writes.

import { isRequired, memberOf, ownerOf, PRIOR, requiredRanks, type FactType, type Member } from '../../model/fact-type.ts';
import type { Model } from '../../model/model.ts';
import { compileDescription, describeEdit, type Description } from './description.ts';
import { compileProperty, type Property } from './property.ts';
import { factScope, nearestFact } from './scopes.ts';
import type { Scope } from '../scope.ts';
import { FactlineError, messageOf, quote } from '../../text/error.ts';
import { didYouMean } from '../../text/nearest-name.ts';
import { refuse } from './reader.ts';

/** The controls of one name. */
export interface FormField {
  readonly name: string;
  /** The members from its target to its value. Each but the last is a predecessor that the form makes. */
  readonly path: readonly Member[];
}

/** One fact that a form can write: its own, or a version of a property. */
export interface FormTarget {
  /** Identifies the property, also when the form is compiled again. It is empty for the form's own fact. */
  readonly key: string;
  readonly property?: Property | undefined;
  /** Whether it exists before the form is saved, so that controls show its values. */
  readonly exists: boolean;
  readonly fields: FormField[];
  /** It gives the new fact its place in an order, so it is written also if no control is filled in for it. */
  isPlace?: boolean;
  /** Describes what is written. It is absent for the fact in scope, which cannot change. */
  readonly describe?: ((supplied: readonly string[]) => Description) | undefined;
}

export interface FormTargets {
  /** The scope in which `#` is the form's own fact. */
  readonly scope: Scope;
  /** The form's own fact comes first. */
  readonly targets: readonly FormTarget[];
}

const MEMBER_PATH = /^\w+(\/\w+)*$/;

/**
 * The type of a description. Some compile only once the members that controls supply are known. A wrong name among those is
 * reported later.
 */
function describedType(describe: NonNullable<FormTarget['describe']>, names: readonly string[]): FactType {
  try {
    return describe([]).type;
  } catch {
    return describe(names.filter((name) => MEMBER_PATH.test(name)).map((name) => name.split('/')[0])).type;
  }
}

/** The properties of the new fact in scope that have a rank, and whose other members the scope can fill in. */
function placesOf(owner: FactType, scope: Scope, model: Model): Property[] {
  return model.types
    .filter((type) => ownerOf(type)?.type === owner.name && requiredRanks(type).length > 0)
    .flatMap((type) => compileProperty(`${type.name}(${ownerOf(type)!.name})`, scope, model) ?? [])
    .filter((property) =>
      describeEdit(property, model, []).members.every(({ member, source }) => source.kind !== 'last' || !isRequired(member)),
    );
}

/** `create` is the description of a form that makes a fact. */
export function formTargetsOf(
  { model, scope: outer }: { model: Model; scope: Scope },
  create: string | undefined,
  names: readonly string[],
): FormTargets {
  const describe =
    create === undefined ? undefined : (supplied: readonly string[]) => compileDescription(create, outer, model, supplied);
  const ownType = describe ? describedType(describe, names) : model.get(nearestFact(outer)?.type ?? '');
  const scope = describe ? factScope(outer, ownType!.name) : outer;
  const own: FormTarget = { key: '', exists: !describe, fields: [], describe };
  const targets = [own];

  const membersAlong = (type: FactType | undefined, steps: readonly string[]): Member[] =>
    steps.map((step) => {
      const members = type?.members ?? refuse('There is no fact here with members. Put one in scope, or add create.');
      const properties = model.types
        .filter((each) => ownerOf(each)?.type === type!.name)
        .map(({ name }) => name.replace(`${type!.name}.`, '.'));
      const known = [...members.map(({ name }) => name).filter((name) => name !== PRIOR), ...properties];
      const member = memberOf(type!, step) ?? refuse(`${type!.name} has no member ${quote(step)}.${didYouMean(step, known)}`);
      type = model.get(member.type);
      return member;
    });

  const locate = (name: string): [FormTarget, Member[]] => {
    const [first] = name.split('/');
    const isMember = MEMBER_PATH.test(name) && (!model.get(first) || (ownType && memberOf(ownType, first)));
    if (isMember) return [own, membersAlong(ownType, name.split('/'))];
    // Each step past the property's own member goes into a predecessor that the form makes.
    const exists = own.exists || name[0] === '$';
    const steps: string[] = [];
    let property: Property | undefined;
    for (let head = name; !(property = compileProperty(head, exists ? outer : scope, model));) {
      const [, before, step] = /^(.+)\/(\w+)$/.exec(head) ?? refuse('This is neither a member nor a mutable property.');
      steps.unshift(step);
      head = before;
    }
    const { member, type, candidates } = property;
    const key = JSON.stringify(candidates.expression);
    if (!member) refuse(`${type.name} has several members. Name one, as in "${name}/${type.members[1].name}".`);
    let target = targets.find((each) => each.key === key);
    if (!target)
      targets.push((target = { key, property, exists, fields: [], describe: describeEdit.bind(null, property, model) }));
    return [target, [member, ...membersAlong(model.get(member.type), steps)]];
  };

  for (const name of names) {
    try {
      const [target, path] = locate(name);
      target.fields.push({ name, path });
    } catch (error) {
      const { code, position } = error as FactlineError;
      throw new FactlineError(code, `In the control name=${quote(name)}: ${messageOf(error)}`, { position });
    }
  }
  for (const property of describe ? placesOf(ownType!, scope, model) : []) {
    const target = targets.find((each) => !each.exists && each.property?.type === property.type);
    const describe = describeEdit.bind(null, property, model);
    if (target) target.isPlace = true;
    else targets.push({ key: property.type.name, property, exists: false, fields: [], describe, isPlace: true });
  }
  return { scope, targets };
}

/** The description of a target with all its controls filled in. */
export function describeWhole({ describe, fields }: FormTarget): Description | undefined {
  return describe?.([...new Set(fields.map(({ path }) => path[0].name))]);
}
