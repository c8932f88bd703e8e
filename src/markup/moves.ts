// What a list writes when one of its rows is moved, or when a row of another list is dropped into it.

import type { Model } from '../model/model.ts';
import { compileDescription, describeEdit, type Description } from '../specification/path/description.ts';
import { compileProperty } from '../specification/path/property.ts';
import type { Scope } from '../specification/scope.ts';
import { attributeOf, type MarkupElement } from './element.ts';
import { compileRankKey } from './scopes.ts';

/** A description whose member `rank`, if it has one, is supplied by the move. */
export interface MoveWrite {
  readonly description: Description;
  readonly rank?: string;
}

/** The new version of the property in `order`, for a row with this scope. It keeps all but the rank. */
export function compileReorder(list: MarkupElement, row: Scope, model: Model): MoveWrite | undefined {
  const property = compileRankKey(list, row, model) && compileProperty(attributeOf(list, 'order')!, row, model);
  return property && { description: describeEdit(property, model, [property.member!.name]), rank: property.member!.name };
}

/** What `drop` writes, with the arriving row in scope. It is one fact, unless `order` names another property. */
export function compileDrop(list: MarkupElement, row: Scope, model: Model): MoveWrite[] {
  const text = attributeOf(list, 'drop');
  if (!text) return [];
  const [description, reorder] = [compileDescription(text, row, model), compileReorder(list, row, model)];
  if (reorder?.description.type !== description.type) return reorder ? [{ description }, reorder] : [{ description }];
  return [{ description: compileDescription(text, row, model, [reorder.rank!]), rank: reorder.rank }];
}
