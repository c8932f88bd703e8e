// Buttons that command a list: `<button commandfor="posts" command="--more">`.

import { factOf } from '../../src/engine/binding.ts';
import { chainOf } from '../../src/specification/path/scopes.ts';
import type { Scope } from '../../src/specification/scope.ts';
import { explain } from '../../src/text/messages/error.ts';
import { providedContexts, stampedNodes } from '../context/tag-context.ts';
import type { TagController } from '../element/controller.ts';
import { isElement, nearest } from '../element/dom.ts';
import { emitError } from '../element/errors.ts';
import { notLoaded } from '../element/lazy-element.ts';
import { logCause } from '../messages/say.ts';
import { templatesOf } from '../page/template-source.ts';
import { prepare } from '../page/template.ts';
import { showNotice } from '../writing/notice.ts';

/** Sends the `command` event if the browser has no such event, or if the button is inside the list and names no list. */
export function sendCommand(click: Event): void {
  const button = click.composedPath().find((node) => node instanceof HTMLButtonElement);
  const command = button?.getAttribute('command');
  if (!button || !/^--(more|refresh|export)$/.test(command ?? '') || click.defaultPrevented) return;
  if ((button as { commandForElement?: Element }).commandForElement && 'CommandEvent' in window) return;
  const id = button.getAttribute('commandfor');
  const list = id
    ? (button.getRootNode() as Document).getElementById(id)
    : nearest(button, (node) => isElement(node) && node.localName === 'fact-list');
  if ((list as Element | undefined)?.localName !== 'fact-list') return;
  click.preventDefault();
  list!.dispatchEvent(Object.assign(new Event('command'), { command, source: button }));
}

const TEMPLATES = { of: templatesOf, contentOf: (template: Element) => prepare(template).fragment };

function loadExport() {
  return import('./export/export.ts').catch((cause) => Promise.reject(notLoaded(cause)));
}

export async function csvOfList(list: TagController): Promise<string> {
  return (await loadExport()).csvOfList(list, TEMPLATES);
}

const exporting = new WeakSet<TagController>();

/** Downloads a list's table, once however often the button is pressed meanwhile. A failure is told at the end of `place`. */
export async function exportList(list: TagController, place: Element): Promise<void> {
  if (exporting.has(list)) return;
  exporting.add(list);
  showNotice(place);
  try {
    await (await loadExport()).downloadList(list, TEMPLATES);
  } catch (error) {
    logCause(error);
    showNotice(place, explain(error));
    emitError(list.element, error as Error);
  } finally {
    exporting.delete(list);
  }
}

/** Fetches again whatever a list and the elements in it show: each query once, however many rows share it. */
export async function refreshAll(list: TagController): Promise<void> {
  const inside = [...list.element.querySelectorAll('*')].flatMap((element) => [
    providedContexts.get(element),
    stampedNodes.get(element),
  ]);
  const controllers = [
    list,
    ...[providedContexts.get(list.element), ...inside].flatMap((context) => [
      ...((context?.users ?? []) as Iterable<TagController>),
    ]),
  ];
  // The same markup in the same scope, under the same root facts, makes the same queries.
  const asked = new Map<Scope, Set<string>>();
  const observers = controllers.flatMap(({ context, resources, markup }) => {
    if (!context || context.blocked) return [];
    const roots = chainOf(context.scope).flatMap(({ source, labels }) => (source ? [] : labels));
    const key = markup + roots.map(({ name }) => factOf(context.bindings, name).hash).join();
    const keys = asked.get(context.scope) ?? new Set();
    if (keys.has(key)) return [];
    asked.set(context.scope, keys.add(key));
    return resources;
  });
  await Promise.all(observers.map((observer) => observer.refresh?.()));
}
