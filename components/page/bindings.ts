// Bindings: `fact-NAME="text [[path]]"`, on any element.

import type { ValueObserver } from '../../src/client/queries.ts';
import type { Stoppable } from '../../src/engine/watcher.ts';
import type { BindingPart } from '../../src/markup/binding-text.ts';
import { boundNames, compileBinding } from '../../src/markup/bindings.ts';
import { unmasked } from '../../src/markup/element.ts';
import { isFile, showsFiles } from '../../src/markup/files.ts';
import { ADDED_CLASSES } from '../../src/markup/marks.ts';
import { PREFIX } from '../../src/markup/tags.ts';
import type { TagContext } from '../context/tag-context.ts';
import { TagController, type Renderable } from '../element/controller.ts';
import { writeAttribute } from '../element/dom.ts';
import { emitError } from '../element/errors.ts';
import { busyWith } from '../element/queue.ts';
import { writeBinding } from './binding-output.ts';
import { copyToHead } from './head-copies.ts';

/** Marks an element that has been written to. A script that morphs the page into its source removes this with the values. */
export const BOUND = 'data-fact-bound';

class AttributeBinding implements Renderable {
  readonly attribute: string;
  readonly controller: TagController;
  text: string | undefined;
  #parts: readonly (string | ValueObserver)[] = [];
  /** What it wrote last. Until the first write, an attribute that is in the markup stays as it is. */
  #written: string | null | undefined;
  #showsError = false;
  /** The file that it shows, if its value is one. */
  #file: { readonly value: string; shown?: Stoppable } | undefined;

  constructor(element: Element, attribute: string) {
    this.attribute = attribute;
    this.controller = new TagController(element, this);
  }

  get quoted(): string[] {
    return [this.attribute];
  }

  start({ scope, model }: TagContext): void {
    const { controller } = this;
    const parts = compileBinding(controller.element, this.attribute, scope, model);
    this.#parts = parts.map((part) => (typeof part === 'string' ? part : controller.observe(part)));
  }

  render(isStarted: boolean): void {
    const { element, context, state } = this.controller;
    const isMistaken = !isStarted && !context?.blocked && state === 'error';
    if (isMistaken !== this.#showsError) writeAttribute(element, 'state', isMistaken ? 'error' : null);
    this.#showsError = isMistaken;
    if (!isStarted) {
      this.#parts = [];
      // A link to the fact that was in scope must not outlive it.
      if (context) this.erase();
      else this.#showFile(undefined);
    } else if (this.#parts.every((part) => typeof part === 'string' || part.read())) {
      const parts = this.#parts.map((part) => (typeof part === 'string' ? part : (part.read()!.first ?? { value: undefined })));
      const [lone] = parts;
      const holdsFile =
        parts.length === 1 && typeof lone !== 'string' && isFile(this.#name, lone) && showsFiles(element, this.#name);
      this.#write(holdsFile ? [{ value: undefined }] : parts, holdsFile ? (lone.value as string) : undefined);
    } else if (this.#parts.some((part) => typeof part !== 'string' && part.isUnknown)) {
      this.erase();
    }
    copyToHead(element);
  }

  /** The server has written it, so there is something to erase if the fact has gone. The next write happens in any case. */
  takeOver(): void {
    const { element } = this.controller;
    this.#written = '\0';
    if (this.attribute !== 'fact-class') return;
    this.#written = unmasked(element).getAttribute(ADDED_CLASSES);
    writeAttribute(element, ADDED_CLASSES, null);
  }

  /** Writes again, whatever it wrote last. */
  rewrite(): void {
    this.#written = undefined;
    this.#showFile(undefined);
    this.controller.requestRender();
  }

  erase(): void {
    if (this.#written !== undefined) this.#write([{ value: undefined }]);
  }

  get #name(): string {
    return this.attribute.slice(PREFIX.length);
  }

  #showFile(value: string | undefined): void {
    if (value === this.#file?.value) return;
    this.#file?.shown?.stop();
    this.#file = value === undefined ? undefined : { value };
    const [file, { element, context }] = [this.#file, this.controller];
    if (!file) return;
    const showing = Promise.all([import('./file-binding.ts'), context!.client.files.load()]).then(
      ([{ bindFile }]) => this.#file === file && (file.shown = bindFile(element, this.#name, file.value, context!.client)),
      (error) => {
        emitError(element, error);
        addEventListener('online', () => this.#file === file && this.rewrite(), { once: true });
      },
    );
    void busyWith(element, showing);
  }

  #write(parts: readonly BindingPart[], file?: string): void {
    const { element, context } = this.controller;
    this.#showFile(file);
    const notesClasses = this.attribute === 'fact-class' && !context?.isInRow;
    if (notesClasses) this.#written ??= unmasked(element).getAttribute(ADDED_CLASSES);
    this.#written = writeBinding(element, this.#name, parts, this.#written);
    if (notesClasses) writeAttribute(element, ADDED_CLASSES, this.#written || null);
    // A row goes as a whole, and is stamped again.
    if (!context?.isInRow) writeAttribute(element, BOUND, '');
  }
}

const bindings = new WeakMap<Element, readonly AttributeBinding[]>();

export function rewriteBindings(element: Element): void {
  bindings.get(element)?.forEach((binding) => binding.rewrite());
}

/** Makes an element's bindings agree with its attributes, and with its place in the page. */
export function syncBindings(element: Element): void {
  const former = bindings.get(element);
  const names = boundNames(element);
  if (!former && names.length === 0) return;
  for (const binding of former ?? []) {
    if (names.includes(binding.attribute)) continue;
    binding.erase();
    binding.controller.dispose();
  }
  const current = names.map((name) => former?.find(({ attribute }) => attribute === name) ?? new AttributeBinding(element, name));
  bindings.set(element, current);
  copyToHead(element);
  for (const binding of current) {
    const text = unmasked(element).getAttribute(binding.attribute)!;
    if (text !== binding.text) binding.controller.restart();
    binding.text = text;
    binding.controller.relocate();
  }
}
