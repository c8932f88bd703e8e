// What a change to the page means: bindings come and go, and tags are told when their markup changes.

import { unmasked } from '../../src/markup/element.ts';
import { PREFIX } from '../../src/markup/tags.ts';
import { relocateAround } from '../context/clients.ts';
import { nearestContext, stampedNodes } from '../context/tag-context.ts';
import { BaseElement } from '../element/base-element.ts';
import { isControlled } from '../element/controller.ts';
import { isElement, isTemplate } from '../element/dom.ts';
import { pageChanged, schedule } from '../element/queue.ts';
import { languageChanged } from '../formats/freshness.ts';
import { rewordUnder } from '../messages/say.ts';
import { BOUND, rewriteBindings, syncBindings } from './bindings.ts';
import { checkOrphan } from './containers.ts';
import { isMarker, removeCopies } from './copies.ts';
import { checkMarkup, recheckMarkup } from './markup-check.ts';
import { isObserved, observeRoot, startObserving } from './mutations.ts';
import { followAcrossCopies } from './other-signals.ts';
import { fetchPartsFor, fetchSmallPartsLater } from './parts.ts';
import { adoptStyles } from './styles.ts';
import { changedInTemplate } from './template-source.ts';

const awaitedTags = new Set<string>();

/** An element that is defined late gets its shadow root with no change that an observer sees. */
function scanOnceDefined(element: Element): void {
  const tag = element.localName;
  if (awaitedTags.has(tag) || element.matches(':defined')) return;
  awaitedTags.add(tag);
  void customElements.whenDefined(tag).then(() => (scan(document), pageChanged()));
}

/** Brings the bindings in a subtree up to date, after it came or went. */
export function scan(top: Element | Document | ShadowRoot): void {
  for (const element of [...(isElement(top) ? [top] : []), ...unmasked(top).querySelectorAll('*')]) {
    if (unmasked(element).hasAttributes()) syncBindings(element);
    const { localName, shadowRoot } = unmasked(element);
    if (shadowRoot && isObserved(shadowRoot)) scan(shadowRoot);
    else if (shadowRoot && nearestContext(element) !== null) observeRoot(shadowRoot);
    else if (localName.includes('-')) scanOnceDefined(element);
    // A slot can put a scope around elements that were there before it.
    if (localName === 'slot') relocateAround((element.getRootNode() as ShadowRoot).host);
    if (isTemplate(element)) checkOrphan(element);
    if (localName.includes('-')) followAcrossCopies(element);
  }
}

/** Tells the nearest tag that reads its own content, unless the change is in a copy of a template. */
function tellOwner(changed: Node | null): void {
  for (let node: Node | null = changed; node; node = unmasked(node).parentNode) {
    const owner: Node & { contentChanged?(): void } = unmasked(node);
    if (owner.contentChanged) return owner.contentChanged();
    if (stampedNodes.has(node)) return;
  }
}

/** Only a script that morphs the page into its source removes one of these, and it removes the rest of our output too. */
function markChanged(element: Element, name: 'state' | typeof BOUND): void {
  if (unmasked(element).hasAttribute(name)) return;
  if (name === BOUND) rewriteBindings(element);
  else if (isControlled(element)) element.controller.requestRender();
  else if (element instanceof BaseElement) schedule(element);
}

function langChanged(element: Element): void {
  languageChanged();
  rewordUnder(element);
}

function attributeChanged(element: Element, name: string): void {
  if (name === 'state' || name === BOUND) return markChanged(element, name);
  recheckMarkup(element);
  if (changedInTemplate(element)) return;
  if (name.startsWith(PREFIX)) syncBindings(element);
  else if (name === 'lang') langChanged(element);
  else if (name === 'slot') tellOwner(unmasked(element).parentNode);
  else if (name === 'id') pageChanged();
}

function contentChanged(target: Node): void {
  if (!changedInTemplate(target)) tellOwner(target);
  pageChanged();
}

/** Scans what the page's author wrote, as against what a template has stamped. */
function scanMarkup(top: Element | Document | ShadowRoot): void {
  scan(top);
  checkMarkup(top);
  fetchPartsFor(top);
}

function childrenChanged({ target, addedNodes, removedNodes }: MutationRecord): void {
  // The bindings in a copy of a template were set up when it was stamped.
  const isOurs = (node: Node): boolean => stampedNodes.has(node) || (isMarker(node) && node.parentNode !== null);
  const nodes = [...addedNodes, ...removedNodes].filter((node) => !isOurs(node));
  if (nodes.length > 0) contentChanged(target);
  for (const node of nodes) {
    if (unmasked(node).isConnected) removeCopies(node);
    if (isElement(node)) scanMarkup(node);
  }
}

function changed(record: MutationRecord): void {
  if (record.type === 'childList') childrenChanged(record);
  else if (record.type === 'attributes') attributeChanged(record.target as Element, record.attributeName!);
  else contentChanged(record.target);
}

function rootAdded(root: Document | ShadowRoot): void {
  removeCopies(root);
  scanMarkup(root);
}

export function observePage(): void {
  startObserving({ rootAdded, changed });
  adoptStyles(document);
  fetchSmallPartsLater();
  if (document.readyState !== 'loading') return;
  document.addEventListener('DOMContentLoaded', () => {
    // The parser attaches declared shadow roots with no change that an observer sees.
    scanMarkup(document);
    pageChanged();
  });
}
