import type { TagContext } from '../context/tag-context.ts';
import { TagController, type Renderable } from './controller.ts';
import { upgradeProperties } from './define.ts';
import { batchComplete } from './queue.ts';
import { StateSignal, type State } from './state.ts';

/** A server has no elements, and may import the classes all the same. */
const Base = globalThis.HTMLElement ?? class {};

/**
 * The same as `FactElement`, without Lit's update cycle. It is for the tags that fill the cells of a long list, where
 * the maps and promises of a `ReactiveElement` would be most of the cost.
 */
export abstract class PlainElement extends Base implements Renderable {
  /** @internal */
  readonly controller: TagController = new TagController(this, this);
  /** Makes the element's properties act as signals. */
  protected readonly signal = new StateSignal();

  /** Also the attribute `state`, for CSS. A computed signal that reads it follows it. */
  get state(): State {
    return this.signal.get();
  }

  /** Resolves once the changes so far have been rendered, by this tag and by all the others. */
  get updateComplete(): Promise<boolean> {
    return batchComplete();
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

  connectedCallback(): void {
    if (this.controller.isPrerendered) return void (this.controller.isPrerendered = false);
    upgradeProperties(this);
    this.controller.relocate();
  }

  disconnectedCallback(): void {
    this.controller.relocate();
  }

  connectedMoveCallback(): void {
    this.controller.relocate();
  }

  attributeChangedCallback(_name: string, former: string | null, value: string | null): void {
    if (former !== value && this.controller.context) this.controller.restart();
  }

  /** An element under a `<template>` gets no attribute, which would be copied with the template. */
  protected setState(state: State): void {
    if (this.controller.context) this.signal.set(this, state);
  }
}
