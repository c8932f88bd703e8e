import { loadPermissionObserver, type PermissionObserver } from '../src/client/for-tags.ts';
import type { ValueObserver } from '../src/client/queries.ts';
import { isTrue } from '../src/engine/item.ts';
import { compileCan, compileSpec } from '../src/markup/scopes.ts';
import type { TagContext } from './context/tag-context.ts';
import { isElement } from './element/dom.ts';
import { removeKeepingFocus } from './element/focus.ts';
import { LazyModule } from './element/lazy-element.ts';
import { PlainElement } from './element/plain-element.ts';
import { checkContainer } from './page/containers.ts';
import { isBroken, putMarker } from './page/copies.ts';
import { scan } from './page/scan.ts';
import { stamp } from './page/stamp.ts';
import { rendered } from './page/take-over.ts';
import { templatesOf, TemplateSource } from './page/template-source.ts';
import type { PreparedTemplate } from './page/template.ts';

const PERMISSIONS = new LazyModule(loadPermissionObserver);

/**
 * Stamps its `<template>` while `spec` has a result or is true, and otherwise its `<template slot="else">`.
 * With `can`, the user must also be allowed to write that description. The scope inside stays the outer one.
 */
export class FactIf extends PlainElement {
  declare spec: string | null;
  declare can: string | null;
  readonly #source = new TemplateSource(this.controller);
  #observer: ValueObserver | undefined;
  /** It is `null` while its code is loading. */
  #permission: PermissionObserver | null | undefined;
  #holds: boolean | undefined;
  #content: PreparedTemplate | undefined;
  #nodes: readonly ChildNode[] = [];
  #marker: Comment | undefined;

  /** Whether the condition holds. It is `undefined` until that is known. */
  get value(): boolean | undefined {
    this.signal.track();
    return this.#holds;
  }

  /** @internal */
  start(context: TagContext): void {
    const query = compileSpec(this, context.scope, context.model);
    this.#observer = query && this.controller.follow(context.client.queries.observeTest(query, context));
    const description = compileCan(this, context.scope, context.model);
    const permissions = description && PERMISSIONS.get(this.controller);
    this.#permission = permissions
      ? this.controller.follow(permissions.of(context.client, description, context))
      : description && null;
  }

  /** @internal */
  render(isStarted: boolean): void {
    if (!isStarted) this.#observer = this.#permission = undefined;
    const { context } = this.controller;
    const state = this.#permission === null ? 'loading' : this.controller.state;
    const isAnswered = this.controller.isKnown && /^(ready|empty|stale|denied)$/.test(state);
    const isAllowed = this.#permission === undefined || this.#permission?.read();
    const isMet = this.#observer ? isTrue(this.#observer.read()?.items ?? []) : Boolean(this.#permission);
    const holds = (isMet && isAllowed) || (isAnswered ? false : undefined);
    if (holds !== this.#holds) this.signal.changed();
    this.#holds = holds;
    // While the answer is on its way, what is shown stays.
    const isWaiting = state === 'loading' && (isStarted || context?.isBetweenFacts);
    let template = isWaiting ? this.#source.template : undefined;
    if (holds !== undefined) template = templatesOf(this).find((each) => (each.getAttribute('slot') === 'else') !== holds);
    this.#source.follow(template);
    this.#show(this.#source.content, template);
    this.setState(state);
  }

  /** @internal */
  contentChanged(): void {
    this.controller.requestRender();
  }

  #show(content: PreparedTemplate | undefined, template: Element | undefined): void {
    if (content === this.#content && !isBroken(this.#marker)) return;
    this.#content = content;
    for (const node of this.#nodes) {
      removeKeepingFocus(node);
      if (isElement(node)) scan(node);
    }
    this.#marker?.remove();
    this.#nodes = [];
    this.#marker = undefined;
    if (!content) return;
    checkContainer(this, content.fragment, template!.parentElement!);
    const copy = new DocumentFragment();
    const [branches, name] = [rendered.get(this), String(this.#holds)];
    this.#nodes = branches?.get(name)?.nodes ?? stamp(content, copy);
    branches?.delete(name);
    if (!this.controller.context?.isInRow) this.#marker = putMarker(template!.parentElement!, template!);
    (this.#marker ?? template!).before(copy);
  }
}
