// Reads `derive` rules, from just after the keyword.

import { ownerOf, USER_TYPE } from '../model/fact-type.ts';
import { isNumberType } from '../model/field-types.ts';
import type { Model } from '../model/model.ts';
import { readsClock } from '../specification/conditions.ts';
import { namesIn, typesOf } from '../specification/names.ts';
import { selectionsOf } from '../specification/path/scopes.ts';
import { valueMemberOf } from '../specification/path/selection-builder.ts';
import { ME } from '../specification/scope.ts';
import type { Scanner } from '../text/scanner.ts';
import { RulePaths } from './rule-paths.ts';
import type { DeriveRule, FileMistake, Policy, RuleSource, WithoutSource } from './rules.ts';

export function readDerive(scanner: Scanner, model: Model): WithoutSource<DeriveRule> {
  const start = scanner.offset;
  const { given, reader } = new RulePaths(scanner, model);
  const type = model.get(given.type)!;
  const [role, member] = [ownerOf(type), valueMemberOf(type)];
  if (!role || member?.kind !== 'field' || type.members.length > 3) {
    const example = `${type.name}(owner: ${role?.type ?? USER_TYPE}, value: int, prior: ${type.name}[])`;
    return scanner.fail(`Only a mutable property with one field can be derived. Declare it like ${example}.`, start);
  }
  scanner.expect('=', `and an expression that starts at the ${role.type}, as in count(Signup)`);
  const { offset } = scanner;
  const owner = { name: 'owner', type: role.type };
  const value = reader.builder.read(reader.expression(reader.start(owner)), 'value');
  if (namesIn(value).has(ME) || readsClock(value)) {
    scanner.fail(
      'A derived value is the same for everyone, and only a new fact changes it. Remove $me, $now and $today.',
      offset,
    );
  }
  if (selectionsOf(value).some(({ projection }) => projection.kind === 'fact')) {
    scanner.fail('This gives facts, and a derived property holds a value. Put count(…) around it.', offset);
  }
  const gives = reader.builder.valueTypeOf(value);
  const isWidened = isNumberType(gives) && isNumberType(member.type) && member.type !== 'int';
  if (gives && gives !== member.type && !isWidened) {
    scanner.fail(
      `"${member.name}" of ${type.name} has the type ${member.type}. Declare it as ${gives}, which this gives.`,
      offset,
    );
  }
  return { type: type.name, owner, value };
}

/**
 * A derived value is written last in a transaction, after all the saves that share it. A rule that judged a save by it
 * would see an old value, and could give one seat to many.
 */
export function mistakesOfDerived({ derive, authorization }: Pick<Policy, 'derive' | 'authorization'>): FileMistake[] {
  const mistakes: FileMistake[] = [];
  const report = ({ file, line }: RuleSource, message: string) => mistakes.push({ file, line, message });
  for (const rule of derive) {
    const { type } = rule;
    if (derive.find((other) => other.type === type) !== rule) report(rule, `${type} is derived twice. Keep one rule.`);
    const readers = [
      ...authorization.filter(({ by, paths, conditions }) => typesOf([paths ?? by, conditions]).has(type)),
      ...derive.filter(({ owner, value }) => typesOf([owner, value]).has(type)),
    ];
    const writers = authorization.filter((other) => other.type === type && other.by !== 'nobody');
    for (const writer of writers) report(writer, `${type} is derived, so only the replicator writes it. Remove this rule.`);
    for (const reader of readers.filter((each) => !writers.includes(each as never))) {
      report(reader, `${type} is derived after a write is judged, so this rule cannot read it. Write its expression here.`);
    }
  }
  return mistakes;
}
