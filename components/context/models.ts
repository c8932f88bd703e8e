// Gives each `<fact-model>` to its client. One that stands outside every `<fact-client>` serves all clients.

import type { Client } from '../../src/client/client.ts';
import type { Model, ModelMistake } from '../../src/model/model.ts';
import { mistakesOfModel } from '../../src/specification/path/model-mistakes.ts';
import { nearestContext, type TagContext } from './tag-context.ts';

export interface ModuleElement extends Element {
  /** There is none until its text has arrived. */
  readonly module: Model | undefined;
  /** Whether its text is still being fetched or parsed. */
  readonly isComing: boolean;
  /** Called with the first thing in it that another module contradicts, and the first name in it that none declares. */
  checked(conflict: ModelMistake | undefined, missing: ModelMistake | undefined): void;
}

/** The outermost contexts that some tag uses now. */
export const activeRoots = new Set<TagContext>();

/** The contexts of the `<fact-client>` elements in the page, each with whether it serves the whole page. */
export const declaredRoots = new Map<TagContext, boolean>();

export function clientsInPage(): Client[] {
  return [...activeRoots, ...declaredRoots.keys()].map(({ client }) => client).filter(Boolean);
}

/** The modules in the page, with the clients that have each. */
const modules = new Map<ModuleElement, Set<Client>>();
const gaps = new WeakMap<Model, ModelMistake[]>();

function gapsIn(model: Model): ModelMistake[] {
  if (!gaps.has(model)) gaps.set(model, mistakesOfModel(model));
  return gaps.get(model)!;
}

export function isModelComing(): boolean {
  return document.readyState === 'loading' || [...modules.keys()].some(({ isComing }) => isComing);
}

export function isModelIncomplete(model: Model): boolean {
  return model.isEmpty || gapsIn(model).length > 0;
}

export function addModule(element: ModuleElement): void {
  if (!modules.has(element)) modules.set(element, new Set());
  distributeModels();
}

export function removeModule(element: ModuleElement): void {
  for (const client of modules.get(element) ?? []) client.modules.set(element);
  if (modules.delete(element)) distributeModels();
}

export function distributeModels(): void {
  const everyClient = clientsInPage();
  for (const [element, former] of modules) {
    const context = nearestContext(element);
    // A module that has left the page in this task must not contradict the one that replaced it.
    const clients = new Set((!element.isConnected ? [] : context ? [context.client] : everyClient).filter(Boolean));
    modules.set(element, clients);
    for (const client of former) if (!clients.has(client)) client.modules.set(element);
    for (const client of clients) client.modules.set(element, element.module);
  }
  for (const [element, clients] of modules) {
    const find = (mistakes: (client: Client) => readonly ModelMistake[]): ModelMistake | undefined =>
      [...clients].flatMap(mistakes).find(({ module }) => module === element.module);
    element.checked(
      find((client) => client.modules.conflicts),
      find(({ model }) => gapsIn(model)),
    );
  }
}
