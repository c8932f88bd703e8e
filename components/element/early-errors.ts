// An unknown name is not reported while the model, scope or element that would define it may still arrive.

import { unmasked } from '../../src/markup/element.ts';
import { FactlineError } from '../../src/text/error.ts';
import { isModelComing, isModelIncomplete } from '../context/models.ts';
import type { TagContext } from '../context/tag-context.ts';
import { isElement, nearest } from './dom.ts';

/** How long to wait, in milliseconds, for a script to add what the page lacks. */
export const GRACE_PERIOD = 1500;

/** An element that is not defined, or has yet to render a slot for its child, may still put a scope around it. */
function mayGetProvider(node: Node): boolean {
  if (!isElement(node)) return false;
  const element = unmasked(node);
  const { parentElement, assignedSlot } = element;
  return !element.matches(':defined') || Boolean(parentElement && unmasked(parentElement).shadowRoot && !assignedSlot);
}

/** A path reads an undeclared name as a field, so `author = $me` would be false until the model says that it is a role. */
export function awaitDeclaration({ node, model }: TagContext): void {
  if (node && !model.get(node.type) && isModelComing()) {
    throw new FactlineError('invalid-path', `The model of ${node.type} has not arrived.`);
  }
}

/** Returns `promised` if the page is still loading what may mend an error, and `possible` if a script may yet add it. */
export function remedyFor(error: unknown, element: Element, context: TagContext): 'promised' | 'possible' | undefined {
  if (!(error instanceof FactlineError) || error.code === 'invalid-markup') return undefined;
  if (error.code === 'not-found') return document.readyState === 'loading' ? 'promised' : 'possible';
  const needsModel = error.code === 'invalid-path';
  if (needsModel && isModelComing()) return 'promised';
  const lacksScope = !context.node && nearest(element, mayGetProvider);
  return lacksScope || (needsModel && isModelIncomplete(context.model)) ? 'possible' : undefined;
}
