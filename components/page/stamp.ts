import { unmasked } from '../../src/markup/element.ts';
import { stampedNodes, type TagContext } from '../context/tag-context.ts';
import type { ControlledElement } from '../element/controller.ts';
import { isElement } from '../element/dom.ts';
import { schedule } from '../element/queue.ts';
import { syncBindings } from './bindings.ts';
import { scan } from './scan.ts';
import { sharePrepared, type PreparedTemplate } from './template.ts';

let walker: TreeWalker | undefined;

/** The first elements of a copy, in document order. For a small copy this is quicker than a query. */
function elementsOf(top: Node, count: number): Element[] {
  (walker ??= document.createTreeWalker(document, NodeFilter.SHOW_ELEMENT)).currentNode = top;
  const elements = isElement(top) ? [top] : [];
  while (elements.length < count) elements.push(walker.nextNode() as Element);
  walker.currentNode = document;
  return elements;
}

/** Appends a copy of a template to `parent`, which must join the page in this task. Returns the copy's top nodes. */
export function stamp(content: PreparedTemplate, parent: DocumentFragment, context?: TagContext): ChildNode[] {
  const { fragment, length, reach, hasForeignElements } = content;
  const source = length === 1 ? fragment.firstChild! : fragment;
  // Somebody else's elements may add children, which would shift our indexes. A clone upgrades them only in the page.
  const copy = hasForeignElements ? unmasked(source).cloneNode(true) : document.importNode(source, true);
  const nodes = length === 1 ? [copy as ChildNode] : [...copy.childNodes];
  const elements = elementsOf(copy, reach);
  for (const node of nodes) stampedNodes.set(node, context);
  for (const index of content.bound) syncBindings(elements[index]);
  for (const nested of content.nested) sharePrepared(elements[nested.index], nested.content);
  if (context) for (const index of content.plain) (elements[index] as ControlledElement).controller.prerender(context);
  parent.appendChild(copy);
  // Shadow roots are attached when their hosts are connected.
  if (hasForeignElements) schedule({ run: () => nodes.filter(isElement).forEach(scan) });
  return nodes;
}
