import { readModel, type Model, type ModelMistake } from '../src/model/model.ts';
import { addModule, isModelComing, removeModule, type ModuleElement } from './context/models.ts';
import { isActive } from './context/tag-context.ts';
import { BaseElement } from './element/base-element.ts';
import { GRACE_PERIOD } from './element/early-errors.ts';
import { mistakeIn, replaceError } from './element/errors.ts';
import { afterPageChange, markBusy, schedule } from './element/queue.ts';
import { SourceText } from './element/source-text.ts';
import { observeAround } from './page/mutations.ts';

/** One module of the model, as its text or from a file. Modules refer to each other in any order. */
export class FactModel extends BaseElement implements ModuleElement {
  declare src: string | null;
  /** @internal */
  module: Model | undefined;
  readonly #source = new SourceText(this, 'model', 'invalid-model');
  #text: string | undefined;
  #mistake: unknown;
  #error: Error | undefined;
  /** A type that it names and no module declares, and the time when that was first seen. */
  #gap: { readonly message: string; readonly since: number } | undefined;

  /** The first mistake in the module. */
  get error(): Error | undefined {
    this.signal.track();
    return this.#error;
  }

  /** @internal */
  get isComing(): boolean {
    return this.#text === undefined && !this.#mistake;
  }

  override connectedCallback(): void {
    super.connectedCallback();
    // It is read at once, so that a script on the next line can write with the model, and no path is compiled without it.
    this.run();
  }

  override disconnectedCallback(): void {
    super.disconnectedCallback();
    schedule(this);
  }

  /** @internal */
  contentChanged(): void {
    schedule(this);
  }

  protected override updated(): void {
    if (isActive(this)) {
      observeAround(this);
      this.#read();
      addModule(this);
    } else {
      removeModule(this);
      markBusy(this, this, false);
      this.#show(undefined);
    }
  }

  /** @internal */
  checked(conflict: ModelMistake | undefined, missing: ModelMistake | undefined): void {
    const now = performance.now();
    if (this.#gap?.message !== missing?.message) {
      this.#gap = missing && { message: missing.message, since: now };
      if (missing) setTimeout(() => schedule(this), GRACE_PERIOD + 10);
    }
    const isEarly = Boolean(this.#gap && (isModelComing() || now < this.#gap.since + GRACE_PERIOD));
    if (isEarly) afterPageChange(this);
    markBusy(this, this, isEarly);
    this.#show(this.#mistake ?? conflict ?? (isEarly ? undefined : missing));
  }

  #read(): void {
    const text = this.#source.read();
    if (text === undefined) {
      // The former module stays until the new one is there.
      this.#mistake = this.#source.failure;
    } else if (text !== this.#text) {
      const { model, mistakes } = readModel(text);
      [this.module, this.#mistake] = [model, mistakes[0]];
    }
    this.#text = text;
  }

  #show(mistake: unknown): void {
    const former = this.#error;
    this.#error = mistake ? mistakeIn(this, mistake) : undefined;
    if (isActive(this)) this.signal.set(this, mistake ? 'error' : this.isComing ? 'loading' : 'ready');
    replaceError(this, former, this.#error, 'error');
  }
}
