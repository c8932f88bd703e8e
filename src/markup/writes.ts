// What actions and editable values write. What a form writes is worked out in specification/path/form-targets.ts.

import type { Model } from '../model/model.ts';
import { compileDescription, type Description } from '../specification/path/description.ts';
import { compileProperty, type Property } from '../specification/path/property.ts';
import { valueMemberOf } from '../specification/path/selection-builder.ts';
import { compileToggle, type Toggle } from '../specification/path/toggle.ts';
import type { Query, Scope } from '../specification/scope.ts';
import { attributeOf, elementsIn, type MarkupElement } from './element.ts';
import { refuseMarkup } from './tags.ts';

/** What a `<fact-action>` says. A click keeps this copy, since the element may change before the write is made. */
export interface ActionMarkup {
  readonly create: string;
  readonly undo: string | undefined;
  readonly isCheckbox: boolean;
}

/** An action in one scope: the element's own, or that of the results of its `spec`. */
export interface CompiledAction {
  readonly description: Description;
  readonly toggle?: Toggle;
  /** For a checkbox over a mutable bool, the name of that member. */
  readonly flag?: string;
  /** What tells whether it is on. A plain button has none. */
  readonly state?: Query;
}

export function readAction(action: MarkupElement): ActionMarkup {
  const isCheckbox = elementsIn(action).some(
    (element) => element.localName === 'input' && attributeOf(element, 'type')?.toLowerCase() === 'checkbox',
  );
  return { create: attributeOf(action, 'create') ?? '', undo: attributeOf(action, 'undo'), isCheckbox };
}

export function compileAction({ create, undo, isCheckbox }: ActionMarkup, scope: Scope, model: Model): CompiledAction {
  const description = compileDescription(create, scope, model);
  if (undo) {
    const toggle = compileToggle(description, undo, model);
    return { description, toggle, state: toggle.on };
  }
  const member = isCheckbox && valueMemberOf(description.type);
  if (!member || member.type !== 'bool') return { description };
  const { source } = description.members.find((each) => each.member === member)!;
  const expression = source.kind === 'query' ? source.query.expression : undefined;
  // The box gives the value, unless the description works one out.
  const takesBox = !expression || (expression.kind === 'literal' && expression.value === true);
  const described = takesBox ? compileDescription(create, scope, model, [member.name]) : description;
  return { description: described, flag: member.name, state: described.candidates! };
}

/** The mutable property that the `spec` of an editable value or of a `<fact-conflict>` must name. */
export function editedProperty(element: MarkupElement, scope: Scope, model: Model): Property {
  const property =
    compileProperty(element.getAttribute('spec') ?? '', scope, model) ??
    refuseMarkup('Only a mutable property can change. Name one in spec, as in spec=".Title".');
  if (property.member?.type === 'file' && element.localName === 'fact-property')
    refuseMarkup('A file cannot be edited in place. Use a <fact-form> with an <input type="file">.');
  return property;
}

/** The fact that an editable value writes in place of an empty value. */
export function compileWhenEmpty(element: MarkupElement, scope: Scope, model: Model): Description | undefined {
  const text = attributeOf(element, 'when-empty');
  return text ? compileDescription(text, scope, model) : undefined;
}
