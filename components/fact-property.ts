import type { ValueObserver } from '../src/client/queries.ts';
import { isAbsent } from '../src/engine/item.ts';
import { toObject, type Fact } from '../src/fact/to-object.ts';
import { compileSpec } from '../src/markup/scopes.ts';
import { isOn, type FormatName } from '../src/markup/tags.ts';
import { compileProperty, type Property } from '../src/specification/path/property.ts';
import type { TagContext } from './context/tag-context.ts';
import { writeFlag, type FlagValue } from './element/define.ts';
import { emit, isParsed } from './element/dom.ts';
import { LazyModule } from './element/lazy-element.ts';
import { PlainElement } from './element/plain-element.ts';
import { flagOf, worseState } from './element/state.ts';
import type { Editor } from './fact-property/editor.ts';
import { ValueContent } from './fact-property/value-content.ts';
import { formatValue, plainValue, readFormat, timeOf } from './formats/format.ts';
import { forgetFormatted, keepFresh } from './formats/freshness.ts';
import { renderText } from './formats/long-text.ts';

const editor = new LazyModule(async () => (await import('./fact-property/editor.ts')).Editor);
const markdown = new LazyModule(async () => (await import('./formats/markdown.ts')).renderMarkdown, renderText);

/** One value, as text. Its content is the default, shown while there is no value. */
export class FactProperty extends PlainElement {
  declare spec: string | null;
  declare format: FormatName | null;
  declare currency: string | null;
  declare label: string | null;
  declare whenEmpty: string | null;
  readonly #content = new ValueContent(this);
  #observer: ValueObserver | undefined;
  #candidates: ValueObserver | undefined;
  #format: FormatName | undefined;
  #renderMarkdown: ((text: string) => Node) | undefined;
  #editor: Editor | undefined;
  #value: unknown;
  #hasLoaded = false;

  get editable(): boolean {
    return isOn(this, 'editable');
  }

  set editable(editable: FlagValue) {
    writeFlag(this, 'editable', editable);
  }

  get required(): boolean {
    return isOn(this, 'required');
  }

  set required(required: FlagValue) {
    writeFlag(this, 'required', required);
  }

  /** The value as it is stored, with no format and no default. */
  get value(): unknown {
    this.signal.track();
    return plainValue(this.#value);
  }

  /** For a mutable property, its current versions, the winner first. More than one is a conflict. */
  get candidates(): Fact[] {
    this.signal.track();
    const property = this.#observer && this.#property;
    this.#candidates ??= property && this.controller.observe(property.candidates);
    return this.#candidates?.read()?.facts.map((fact) => toObject(fact)) ?? [];
  }

  /** @internal */
  get lacksPart(): boolean {
    return this.#format === 'markdown' && !this.#renderMarkdown && this.controller.resources.length > 0;
  }

  /** @internal */
  takeOver(): void {
    this.#content.adopt();
  }

  /** @internal */
  start(context: TagContext): void {
    const { controller } = this;
    this.#format = readFormat(this);
    this.#observer = this.#candidates = undefined;
    // A framework may set `spec` later.
    if (!this.hasAttribute('spec') && !context.node) return;
    this.#observer = controller.observe(compileSpec(this, context.scope, context.model)!);
    // When the value is another fact, only the versions themselves can tell of a conflict.
    const property = this.#property;
    if (property?.member?.kind === 'predecessor') this.#candidates = controller.observe(property.candidates);
    this.#renderMarkdown = this.#format === 'markdown' ? markdown.get(controller) : undefined;
    if (!this.editable) return;
    const EditorClass = editor.get(controller);
    this.#editor ??= EditorClass && new EditorClass(this);
    this.#editor?.start(context);
  }

  /** @internal */
  render(isStarted: boolean): void {
    if (!isStarted) this.#observer = this.#candidates = undefined;
    const { controller } = this;
    const results = this.#observer?.read();
    const item = results?.first;
    const former = this.#value;
    const value = item?.value ?? undefined;
    const lacksMarkdown = isStarted && this.#format === 'markdown' && !this.#renderMarkdown;
    this.#value = value;
    const editorState = this.#editor?.render(isStarted && this.editable);
    if (!this.#editor?.isEditing) this.#show(lacksMarkdown ? undefined : value, !results && this.#mayHaveValue);
    const flag = flagOf(this.#candidates?.read()?.first?.fact ?? item?.fact);
    const state = isStarted && !this.#observer ? 'empty' : controller.state;
    this.setState(lacksMarkdown ? 'loading' : worseState(worseState(state, flag), editorState));
    this.signal.changed();

    // In a list the first value fires no event. One for each row would slow the list, and hide the list's own event.
    const firesEvent = controller.context && (this.#hasLoaded || !controller.context.isInList);
    this.#hasLoaded ||= results !== undefined;
    if (firesEvent && !Object.is(value, former)) emit(this, 'fact-change', { value: this.value });
  }

  /** @internal */
  contentChanged(): void {
    if (this.controller.context && !this.#editor?.isEditing && this.#content.takeForeign()) this.controller.requestRender();
  }

  get #property(): Property | undefined {
    const { scope, model } = this.controller.context!;
    return compileProperty(this.getAttribute('spec') ?? '', scope, model);
  }

  /** Whether a value may exist that the device lacks. With no replicator the wait is short, and the default stays meanwhile. */
  get #mayHaveValue(): boolean {
    const { context, state, isKnown } = this.controller;
    return !isKnown && (/stale|denied/.test(state) || (context?.client?.status.connection.get() ?? 'local') !== 'local');
  }

  #show(value: unknown, hidesDefault: boolean): void {
    const { controller } = this;
    const format = this.#format;
    if (format && !isAbsent(value)) keepFresh(controller, format === 'relative' ? timeOf(value) : NaN);
    else forgetFormatted(controller);
    if (controller.context && !controller.context.isInRow && !isParsed(this)) return controller.renderAfterPageChange();
    if (controller.context && !controller.context.isInRow) this.#content.noteOwnText(hidesDefault || !isAbsent(value));
    if (hidesDefault) return this.#content.show('');
    const source = format && this.#observer?.read()?.expression;
    this.#content.show(isAbsent(value) ? undefined : formatValue(value, format, this, source), this.#renderMarkdown);
  }
}
