// Where a page may put a file.

import type { Item } from '../engine/item.ts';
import { fileKeyOf } from '../fact/file-value.ts';
import { memberOf } from '../model/fact-type.ts';
import type { Model } from '../model/model.ts';
import { labelsIn } from '../specification/path/scopes.ts';
import type { Query } from '../specification/scope.ts';
import { unmasked, type MarkupElement } from './element.ts';
import { isSafeUrl } from './urls.ts';

/** Whether the model says that the values of a path are files. */
export function readsFile({ expression, scope }: Query, model: Model): boolean {
  if (expression.kind !== 'selection' || expression.projection.kind !== 'field') return false;
  const { label, field } = expression.projection;
  const type = model.get([...expression.matches, ...labelsIn(scope)].find(({ name }) => name === label)?.type ?? '');
  return !!type && memberOf(type, field)?.type === 'file';
}

/** Whether an attribute shows a file or saves it. Any other, such as the `src` of a frame, could open it as a page. */
export function showsFiles(element: MarkupElement, attribute: string): boolean {
  return /^(area|a) href$|^(img|video|audio|source) src$|^video poster$/.test(`${unmasked(element).localName} ${attribute}`);
}

/** A data URL that an attribute cannot take as it is counts as a file only if the model says that it is one. */
export function isFile(name: string, { value, fact }: Item): boolean {
  if (fileKeyOf(value)) return true;
  const members = (typeof value === 'string' && value.startsWith('data:') && fact?.shape.declaration?.()?.members) || [];
  return (
    members.some((member) => member.type === 'file' && fact!.field(member.name) === value) && !isSafeUrl(name, value as string)
  );
}
