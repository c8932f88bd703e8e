// Where a page may put a file.

import { memberOf } from '../model/fact-type.ts';
import type { Model } from '../model/model.ts';
import { labelsIn } from '../specification/path/scopes.ts';
import type { Query } from '../specification/scope.ts';
import { unmasked, type MarkupElement } from './element.ts';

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
