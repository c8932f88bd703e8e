// Reads the rules of `authorization` and `distribution` blocks.

import { USER_TYPE } from '../model/fact-type.ts';
import { readSpecification } from '../specification/parse.ts';
import type { Specification } from '../specification/tree.ts';
import type { Scanner } from '../text/scanner.ts';
import type { AuthorizationRule, DistributionRule, WithoutSource, Users } from './rules.ts';

function readUsers(scanner: Scanner): Users {
  const { offset } = scanner;
  const users = readSpecification(scanner);
  const { given, matches, projection } = users;
  if (projection.kind !== 'fact') return scanner.fail(`End this with "=>" and the label of a ${USER_TYPE}.`, offset);
  const { type } = [...given, ...matches].find(({ name }) => name === projection.label)!;
  if (type !== USER_TYPE) {
    scanner.fail(`This yields a ${type}, but it must end in users. Go on to a ${USER_TYPE}, and project that.`, offset);
  }
  return { ...users, projection: { kind: 'fact', label: projection.label } };
}

function givenTypes({ given }: Specification): string {
  return given.map(({ type }) => type).join(', ');
}

export function readAuthorization(scanner: Scanner): WithoutSource<AuthorizationRule> {
  const { offset } = scanner;
  if (scanner.accept('any')) return { type: scanner.typeName(), by: 'everyone' };
  if (scanner.accept('no')) return { type: scanner.typeName(), by: 'nobody' };
  if (!scanner.peek('(')) scanner.fail('Expected "any" or "no" and a type, a specification, or "}".');
  const by = readUsers(scanner);
  if (by.given.length > 1) scanner.fail('An authorization rule has one given, the new fact. Remove the others.', offset);
  return { type: by.given[0].type, by };
}

/** Reads from just after `share`. */
export function readDistribution(scanner: Scanner): WithoutSource<DistributionRule> {
  const share = readSpecification(scanner);
  scanner.expect('with', 'and who may read this: "everyone", or a specification of users');
  const { offset } = scanner;
  if (scanner.accept('everyone')) return { share, with: 'everyone' };
  if (!scanner.peek('(')) scanner.fail('Expected "everyone", or a specification of users.');
  const users = readUsers(scanner);
  if (givenTypes(users) !== givenTypes(share)) {
    scanner.fail(`"with" takes the givens of "share", in the same order. Give it (${givenTypes(share)}).`, offset);
  }
  return { share, with: users };
}
