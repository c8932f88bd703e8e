// Code that few pages need is loaded when a tag first uses it.

import { FactlineError } from '../../src/text/error.ts';
import { ERROR } from '../../src/text/messages/error.ts';
import { worded } from '../../src/text/messages/message.ts';
import type { TagContext } from '../context/tag-context.ts';
import type { ControlledElement, TagController } from './controller.ts';
import { FactElement } from './fact-element.ts';
import { busyWith } from './queue.ts';
import type { State } from './state.ts';

export function notLoaded(cause: unknown): FactlineError {
  const message = 'A part of Factline did not load. Check the connection, and serve all its files from one folder.';
  return worded(new FactlineError('invalid-markup', message, { cause }), ERROR.unreachable);
}

/** Something from a module that is loaded on first use. */
export class LazyModule<Loaded> {
  readonly #load: () => Promise<Loaded>;
  readonly #standIn: Loaded | undefined;
  #loaded: Loaded | undefined;
  readonly #failures = new WeakMap<TagController, Error>();

  /** `standIn` serves while the module cannot be loaded. Without one, the tag reports that as its error. */
  constructor(load: () => Promise<Loaded>, standIn?: Loaded) {
    this.#load = load;
    this.#standIn = standIn;
  }

  /** Call it in `start`. If the module is not there yet, the controller starts again once it has loaded or failed to. */
  get(controller: TagController): Loaded | undefined {
    const failure = this.#failures.get(controller);
    if (this.#failures.delete(controller) && !this.#standIn) throw failure;
    if (this.#loaded || failure) return this.#loaded ?? this.#standIn;
    const loading = this.#load().then(
      (loaded) => (this.#loaded = loaded),
      (cause) => {
        this.#failures.set(controller, notLoaded(cause));
        addEventListener('online', () => controller.restart(), { once: true });
      },
    );
    void busyWith(
      controller.element,
      loading.then(() => controller.restart()),
    );
    return undefined;
  }
}

/** The part of a tag that is loaded on first use. It has the steps of a `Renderable`, and `render` may return the state. */
export interface LazyPart {
  start(context: TagContext): void;
  render(isStarted: boolean): State | void;
}

/** A tag that is defined with all the others, but whose work is done by a part that is loaded on first use. */
export abstract class LazyElement<Part extends LazyPart = LazyPart> extends FactElement {
  protected lazyPart: Part | undefined;

  /** The same `LazyModule` for every element of the class. */
  protected abstract get partClass(): LazyModule<new (element: ControlledElement) => Part>;

  /** @internal */
  start(context: TagContext): void {
    const PartClass = this.partClass.get(this.controller);
    this.lazyPart ??= PartClass && new PartClass(this);
    this.lazyPart?.start(context);
  }

  /** @internal */
  render(isStarted: boolean): void {
    this.setState(this.lazyPart?.render(isStarted) ?? (isStarted && !this.lazyPart ? 'loading' : this.controller.state));
  }

  /** @internal Changes inside it are its own, and no concern of the tag around it. */
  contentChanged(): void {}
}
