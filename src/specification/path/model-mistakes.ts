// Finds the mistakes in a whole model. Those in its roles show only when their paths are compiled.

import { mistakeInRole, modelMistakes, type Model, type ModelMistake } from '../../model/model.ts';
import { MOST_MISTAKES } from '../../model/read-types.ts';
import { RoleMistake } from './role-step.ts';
import { PathReader, scan } from './reader.ts';
import { PAGE_SCOPE } from './scopes.ts';

/** The types that no module declares or, if there are none, the mistakes in roles, whether or not anything uses those. */
export function mistakesOfModel(model: Model): ModelMistake[] {
  const mistakes = modelMistakes(model);
  if (mistakes.length > 0) return mistakes;
  const failures: RoleMistake[] = [];
  for (const role of model.roles) {
    const reader = new PathReader(scan(''), PAGE_SCOPE, model);
    try {
      reader.role(reader.start({ name: 'root', type: role.type }), role);
    } catch (error) {
      if (!(error instanceof RoleMistake)) throw error;
      if (failures.push(error) >= MOST_MISTAKES) break;
    }
  }
  // A role that only uses a broken one fails with that one's mistake, which is reported once.
  return [...new Map(failures.map((error) => [error.role, error]))].map(([role, error]) => mistakeInRole(model, role, error));
}
