import { readModel, type Model } from '../model/model.ts';
import type { PolicyFile } from '../policy/rules.ts';
import { roleNamed } from '../specification/path/role-step.ts';
import { positionIn } from '../text/scanner.ts';
import type { Findings } from './findings.ts';

/** Notes each role that no path can reach, because a member or a type has its name. `model` is made of these modules. */
export function noteHiddenRoles(modules: readonly PolicyFile[], model: Model, findings: Findings): void {
  for (const { name: file, text } of modules) {
    for (const { name, type, offset } of readModel(text).model.roles) {
      if (!model.get(type) || !model.role(type, name) || roleNamed(model, type, name)) continue;
      const message = `A member or a type is named "${name}" too, and wins over this role of ${type}. Rename the role.`;
      findings.note({ file, line: positionIn(text, offset).line }, message);
    }
  }
}
