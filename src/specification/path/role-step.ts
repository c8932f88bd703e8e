// A step by the name of a role, which stands for the role's own path.

import { memberOf, USER_TYPE } from '../../model/fact-type.ts';
import type { Model } from '../../model/model.ts';
import type { NamedRole } from '../../model/role.ts';
import { FactlineError } from '../../text/error.ts';
import { Scanner } from '../../text/scanner.ts';
import type { Expression, Selection } from '../tree.ts';
import type { SelectionBuilder } from './selection-builder.ts';

/** A mistake in the path of a role. Its position is in the role's module. */
export class RoleMistake extends FactlineError {
  readonly role: NamedRole;

  constructor(role: NamedRole, { code, message, position }: FactlineError) {
    super(code, `In the role "${role.name}" of ${role.type}: ${message}`, { position });
    this.role = role;
  }
}

/** What reads the path of a role. */
interface RoleReader {
  readonly builder: SelectionBuilder;
  path(from: Selection): Expression;
}

/** The role that a name means at a fact of some type. A member or a type of that name wins. */
export function roleNamed(model: Model | undefined, type: string, name: string): NamedRole | undefined {
  const role = model?.role(type, name);
  const declared = role && model!.get(type);
  return declared && !memberOf(declared, name) && !model!.get(name) ? role : undefined;
}

function partsOf(expression: Expression): Expression[] {
  return expression.kind === 'union' ? expression.parts.flatMap(partsOf) : [expression];
}

/** The paths from some facts to the users who have a role. `outer` are the roles that are being read, outermost first. */
export function readRolePath(
  role: NamedRole,
  from: Selection,
  outer: readonly NamedRole[],
  readerOf: (scanner: Scanner) => RoleReader,
): Expression {
  const scanner = new Scanner(role.text, 'invalid-model', { comments: true, start: role.offset });
  try {
    if (outer.includes(role)) {
      const circle = [...outer.slice(outer.indexOf(role)), role].map(({ name }) => name).join(', which uses ');
      scanner.fail(`It goes in a circle: ${circle}. Write the path out in one of them.`);
    }
    const reader = readerOf(scanner);
    const parts: Expression[] = [];
    do {
      const { offset } = scanner;
      for (const part of partsOf(reader.builder.read(reader.path(from), 'value'))) {
        const type = reader.builder.typeOf(part) ?? 'a value';
        if (type !== USER_TYPE)
          scanner.fail(`This path ends in ${type}, but it must end in users. Go on to a ${USER_TYPE}.`, offset);
        parts.push(part);
      }
    } while (scanner.match(/\||or\b/y));
    if (!scanner.atEnd) scanner.fail('Expected the end. Join paths with "|", and put conditions in brackets.');
    return parts.length > 1 ? { kind: 'union', parts } : parts[0];
  } catch (error) {
    if (!(error instanceof FactlineError)) throw error;
    // No one role is too large: it is the outermost that has gathered too many parts.
    if (error.code === 'limit-exceeded' ? outer.length > 0 : error instanceof RoleMistake) throw error;
    throw new RoleMistake(role, error);
  }
}
