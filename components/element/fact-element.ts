import type { TagContext } from '../context/tag-context.ts';
import { BaseElement } from './base-element.ts';
import { TagController, type Renderable } from './controller.ts';
import type { State } from './state.ts';

/**
 * A tag that reads what is in scope.
 *
 * A subclass compiles its attributes in `start`, where `this.controller.observe(query)` gives it an observer. It shows
 * the observer's results in `render`, which ends with `setState`. It starts again whenever an attribute, the scope, the
 * model or the client changes. It renders whenever an observer's signal changes, and with `false` when it leaves the page.
 */
export abstract class FactElement extends BaseElement implements Renderable {
  /** @internal */
  readonly controller: TagController = new TagController(this, this, this);

  constructor() {
    super();
    this.addController(this.controller);
  }

  /** Why the state is `error`, `denied` or `stale`. */
  get error(): Error | undefined {
    this.signal.track();
    return this.controller.error;
  }

  /** @internal */
  abstract start(context: TagContext): void;

  /** @internal */
  abstract render(isStarted: boolean): void;

  connectedMoveCallback(): void {
    this.controller.relocate();
  }

  override attributeChangedCallback(_name: string, former: string | null, value: string | null): void {
    if (former !== value && this.controller.context) this.controller.restart();
  }

  /** An element under a `<template>` gets no attribute, which would be copied with the template. */
  protected setState(state: State): void {
    if (this.controller.context) this.signal.set(this, state);
  }
}
