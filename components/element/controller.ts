import type { ReactiveController } from '@lit/reactive-element';
import type { QueryObserver, SignalListener } from '../../src/client/for-tags.ts';
import type { ValueObserver } from '../../src/client/queries.ts';
import type { Stoppable } from '../../src/engine/watcher.ts';
import type { Query } from '../../src/specification/scope.ts';
import type { FactlineError } from '../../src/text/error.ts';
import { findContext } from '../context/protocol.ts';
import type { ContextUser, TagContext } from '../context/tag-context.ts';
import { checkEncoding } from '../page/encoding.ts';
import { catchUpWithPage, observeAround } from '../page/mutations.ts';
import { release, rendered, renderedParts } from '../page/take-over.ts';
import { awaitDeclaration, GRACE_PERIOD, remedyFor } from './early-errors.ts';
import { mistakeIn, replaceError, startTag } from './errors.ts';
import { afterPageChange, markBusy, schedule, type Task } from './queue.ts';
import { worseState, type State } from './state.ts';

/** A tag or a binding, as its controller drives it. Whatever either step throws is reported as a mistake in the markup. */
export interface Renderable {
  /** The attributes to quote in a mistake. Left out, they are all that the tag has in the table. */
  readonly quoted?: readonly string[];
  /** Compiles the attributes and opens observers. It is called again whenever the context or an attribute has changed. */
  start(context: TagContext): void;
  /** Called after each start and each change to an observer. Unless `isStarted`, the last start's observers have stopped. */
  render(isStarted: boolean): void;
  /** Set while it could not show an answer, because a part of its code is loading. */
  readonly lacksPart?: boolean;
  /** Called in the place of `render` for as long as what the server has rendered stays. */
  wait?(context: TagContext): void;
  /** Called before the `render` that takes over from the server. */
  takeOver?(): void;
}

export interface ControlledElement extends HTMLElement {
  readonly controller: TagController;
}

/** Something that a controller stops at its next start. The state of an observer counts towards the controller's own. */
export type Resource = Stoppable & Partial<Pick<QueryObserver, 'status' | 'refresh' | 'isAnswered'>>;

/** What the next update has to do before it renders. */
const LOCATE = 1;
const START = 2;

const NO_RESOURCES: readonly Resource[] = [];

/** Finds the context of one tag or binding, holds its observers, and renders it when their signals change. */
export class TagController implements ReactiveController, ContextUser, SignalListener, Task {
  readonly element: Element;
  /** There is none while the element is out of the page, or under a `<template>`. */
  context: TagContext | undefined;
  /** Ends the subscription to a provider that is not ours. */
  unsubscribe: (() => void) | undefined;
  /** Set from `prerender` until the element is connected. */
  isPrerendered = false;
  readonly #update: Task;
  #target: Renderable | undefined;
  #resources = NO_RESOURCES;
  #due = LOCATE;
  #isStarted = false;
  #mistake: FactlineError | undefined;
  #reported: Error | undefined;
  /** Set while a mistake is not reported yet, because the page may still mend it. */
  #waitingSince: number | undefined;

  /** A Lit element passes itself as `update`, and so runs the controller as a part of its own update. */
  constructor(element: Element, target: Renderable, update?: Task) {
    this.element = element;
    this.#target = target;
    this.#update = update ?? this;
  }

  /** The worst state of its observers, or the reason why it has none. */
  get state(): State {
    if (this.#mistake) return 'error';
    if (!this.#isStarted) return this.context?.blocked ?? 'loading';
    let state: State = 'ready';
    for (const { status } of this.#resources) state = worseState(state, status?.get().state);
    return state;
  }

  get error(): Error | undefined {
    return this.#mistake ?? this.context?.error ?? this.#observerError;
  }

  /** Whether the device knows the answers of its observers. */
  get isKnown(): boolean {
    if (!this.#isStarted) return !this.context?.isUnknown;
    return this.#resources.every(({ status }) => status?.get().isKnown ?? true);
  }

  get resources(): readonly Resource[] {
    return this.#resources;
  }

  /** The element's start tag, with the attributes that matter here. */
  get markup(): string {
    return startTag(this.element, this.#target?.quoted);
  }

  get #observerError(): Error | undefined {
    let error: Error | undefined;
    for (const { status } of this.#resources) error ??= status?.get().error;
    return error;
  }

  /** Being offline is not reported. Neither is the error of a blocked context, since its provider reports that. */
  get #errorToReport(): Error | undefined {
    const error = this.#observerError;
    return this.#mistake ?? (error && this.state !== 'stale' && this.state !== 'loading' ? error : undefined);
  }

  get #lacksElement(): boolean {
    return this.#mistake?.code === 'not-found';
  }

  /** Keeps something until the next start, and then stops it. */
  hold<T extends Resource>(resource: T): T {
    // Unlike `push`, this leaves no spare room in an array that every cell of a list has.
    this.#resources = this.#resources === NO_RESOURCES ? [resource] : this.#resources.concat([resource]);
    return resource;
  }

  /** Holds an observer, and renders whenever its signal changes. */
  follow<Observer extends Resource & { watch(listener: SignalListener): unknown }>(observer: Observer): Observer {
    observer.watch(this);
    return this.hold(observer);
  }

  /** Follows the value of a query in the element's context. */
  observe(query: Query, isCopied?: boolean): ValueObserver {
    return this.follow(this.context!.client.queries.observeValue(query, this.context!, isCopied));
  }

  /** Looks for the context again. It waits for a microtask, so an element that only moves loses nothing. */
  relocate(): void {
    this.#due |= LOCATE;
    this.requestRender();
  }

  restart(): void {
    this.#due |= START;
    this.requestRender();
  }

  requestRender(): void {
    schedule(this.#update);
  }

  /** For a tag that waits for markup. */
  renderAfterPageChange(): void {
    afterPageChange(this.#update);
  }

  /** Renders an element that is about to join the page. Writes cost less there, since no `MutationObserver` sees them. */
  prerender(context: TagContext): void {
    (this.context = context).join(this);
    this.#due = START;
    this.run();
    this.isPrerendered = true;
  }

  /** Stops for good, and never renders again. */
  dispose(): void {
    this.#target = undefined;
    this.relocate();
  }

  signalChanged(): void {
    this.requestRender();
  }

  hostConnected(): void {
    this.relocate();
  }

  hostDisconnected(): void {
    this.relocate();
  }

  hostUpdated(): void {
    this.run();
  }

  /** Updates now: finds the context and starts, if those are due, and then renders. */
  run(): void {
    let due = this.#due;
    this.#due = 0;
    if (due & LOCATE && this.#locate()) due |= START;
    if (due & START || this.#waitingSince || this.#lacksElement) this.#start();
    try {
      if (rendered.has(this.element)) this.#takeOver();
      else this.#target?.render(this.#isStarted);
      if (this.#isStarted || !this.context || this.context.blocked) this.#waitingSince = undefined;
    } catch (error) {
      this.#fail(error);
      this.#target?.render(false);
    }
    const { state } = this;
    const isAnswerDue = state === 'loading' || (state === 'stale' && !this.#observerError);
    markBusy(this, this.element, this.#isStarted ? isAnswerDue : Boolean(this.#waitingSince));
    // The report comes last, because a scope or a model that changes in the same batch may mend the mistake.
    if ((state !== 'ready' || this.#reported) && this.#errorToReport !== this.#reported) this.#reportLast();
  }

  /** What the device has from an earlier visit is older than the page, so it counts only if the replicator is out of reach. */
  #takeOver(): void {
    const [target, { element, context, state }] = [this.#target, this];
    const part = target?.quoted?.[0] ?? 'tag';
    if (!target || !renderedParts(element).includes(part)) return target?.render(this.#isStarted);
    const isAnswered = this.#observerError || this.#resources.every(({ isAnswered }) => isAnswered ?? true);
    const isEarly = state === 'loading' || target.lacksPart || (state === 'stale' && !(this.isKnown && isAnswered));
    if (context && isEarly) return target.wait?.(context);
    target.takeOver?.();
    try {
      target.render(this.#isStarted);
    } finally {
      release(element, part);
    }
  }

  /** Returns whether the context has become another. */
  #locate(): boolean {
    this.unsubscribe?.();
    this.unsubscribe = undefined;
    const context = this.#target && findContext(this);
    if (context) observeAround(this.element);
    if (context === this.context) return false;
    this.context?.leave(this);
    (this.context = context)?.join(this);
    return true;
  }

  #start(): void {
    const former = this.#resources;
    this.#resources = NO_RESOURCES;
    this.#mistake = undefined;
    this.#isStarted = Boolean(this.context && !this.context.blocked);
    try {
      if (this.#isStarted && !this.context!.isInRow) checkEncoding(this.element);
      if (this.#isStarted) awaitDeclaration(this.context!);
      if (this.#isStarted) this.#target?.start(this.context!);
    } catch (error) {
      this.#fail(error);
    }
    // The old observers stop last, so that facts and feeds which the new ones need too are never let go.
    for (const resource of former) resource.stop();
  }

  #fail(error: unknown): void {
    // The element may be in a copied row, which is about to be removed.
    if (!this.context?.isInRow) catchUpWithPage();
    for (const resource of this.#resources) resource.stop();
    this.#resources = NO_RESOURCES;
    this.#isStarted = false;
    const mistake = mistakeIn(this.element, error, this.#target?.quoted);
    const isNew = mistake.message !== this.#reported?.message;
    const remedy = this.context && isNew && remedyFor(error, this.element, this.context);
    const now = performance.now();
    if (remedy === 'promised' || (remedy && now < (this.#waitingSince ?? now) + GRACE_PERIOD)) {
      if (remedy === 'promised' || !this.#waitingSince) this.#waitingSince = now;
      if (remedy === 'possible') setTimeout(() => this.requestRender(), Math.ceil(this.#waitingSince + GRACE_PERIOD - now));
    } else {
      this.#waitingSince = undefined;
      this.#mistake = mistake;
    }
    if (this.#waitingSince || this.#lacksElement) this.renderAfterPageChange();
  }

  #reportLast(): void {
    const run = (): void => {
      const former = this.#reported;
      this.#reported = this.#errorToReport;
      replaceError(this.element, former, this.#reported, this.#mistake ? 'error' : 'warn');
    };
    schedule({ run }, true);
  }
}

/** Whether a node is one of our tags that read what is in scope. */
export function isControlled(node: Node): node is ControlledElement {
  return (node as Partial<ControlledElement>).controller instanceof TagController;
}
