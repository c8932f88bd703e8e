import type { ValueView } from '../src/client/value-view.ts';
import { isAbsent } from '../src/engine/item.ts';
import { toObject, type Fact } from '../src/fact/to-object.ts';
import { compileQuery } from '../src/specification/path/compile.ts';
import { compileProperty, type Property } from '../src/specification/path/property.ts';
import type { Held } from './base/consumer.ts';
import { FactElement } from './base/fact-element.ts';
import type { Frame } from './base/frame.ts';
import type { Body } from './base/lazy-element.ts';
import { OnDemand } from './base/on-demand.ts';
import { flagOf, worseState } from './base/state.ts';
import { emit, isParsed } from './base/tree.ts';
import { plainValue } from './base/values.ts';
import { loadEditor } from './editing/load-editor.ts';
import { formatValue, readFormat, timeOf, type Format } from './formats/format.ts';
import { forgetFormatted, keepFresh } from './formats/freshness.ts';
import { ValueContent } from './formats/value-content.ts';

/** The editing behind `editable`. It is driven with `false` once the attribute is gone. */
export interface PropertyEditor extends Body {
  /** While this is true the element leaves its children alone. Call `consumer.flush()` after it changes. */
  readonly isEditing: boolean;
}

const NO_VALUE: Held = { state: 'empty', stop() {} };

const editor = new OnDemand(loadEditor);
const markdown = new OnDemand(async () => (await import('./formats/markdown.ts')).renderMarkdown);

/**
 * One value, as text. Its content is the default, shown while there is no value.
 *
 * @tag fact-property
 * @attr {string} spec - A path or an expression. Without it, the value in scope.
 * @attr {'date' | 'time' | 'datetime' | 'relative' | 'number' | 'currency' | 'percent' | 'markdown'} format - How to show the value, in the nearest `lang`.
 * @attr {string} currency - For `format="currency"`, a code such as `EUR`. The default is `USD`.
 * @attr {'' | 'dblclick'} editable - Edits a mutable property in place, on a click or with `dblclick` on a double click.
 * @attr {string} label - With `editable`, the name of the control. The default is `Edit` and the property's name.
 * @attr {boolean} required - With `editable`, refuses an empty value.
 * @attr {string} when-empty - With `editable`, a description of the fact to write in place of an empty value.
 * @fires fact-edit - An edit is about to be written. `detail` has `value` and `previous`; cancel it to write nothing.
 * @fires fact-saved - An edit is stored on the device.
 * @fires fact-change - The value has changed.
 * @fires fact-error - An attribute has a mistake, or the facts cannot be read.
 */
export class FactProperty extends FactElement {
  static override readonly observedAttributes = [
    'spec',
    'format',
    'currency',
    'editable',
    'label',
    'required',
    'when-empty',
  ];

  declare spec: string | null;
  declare format: Format | null;
  declare currency: string | null;
  declare label: string | null;
  declare whenEmpty: string | null;
  readonly #content = new ValueContent(this);
  #view: ValueView | undefined;
  #candidates: ValueView | undefined;
  #format: Format | undefined;
  #renderMarkdown: ((text: string) => Node) | undefined;
  #editor: PropertyEditor | undefined;
  #value: unknown;
  #hasLoaded = false;

  /** The value as it is stored, with no format and no default. */
  get value(): unknown {
    this.revision.track();
    return plainValue(this.#value);
  }

  /** For a mutable property, its current versions, the winner first. More than one is a conflict. */
  get candidates(): Fact[] {
    this.revision.track();
    const property = this.#view && this.#property;
    this.#candidates ??= property && this.consumer.value(property.candidates);
    return this.#candidates?.items.map(({ fact }) => toObject(fact!)) ?? [];
  }

  get editable(): boolean {
    return this.flag('editable', false);
  }

  set editable(editable: boolean | string | null | undefined) {
    this.reflectFlag('editable', editable);
  }

  get required(): boolean {
    return this.flag('required', false);
  }

  set required(required: boolean | string | null | undefined) {
    this.reflectFlag('required', required);
  }

  /** @internal */
  start(frame: Frame): void {
    const { consumer } = this;
    this.#format = readFormat(this.getAttribute('format'));
    this.#view = this.#candidates = undefined;
    const spec = this.getAttribute('spec');
    // A framework may set `spec` later.
    if (spec === null && !frame.node) return void consumer.hold(NO_VALUE);
    this.#view = consumer.value(compileQuery(spec ?? '', frame.scope, frame.model, 'value'));
    // When the value is another fact, only the versions themselves can tell of a conflict.
    const property = this.#property;
    if (property?.member?.kind === 'predecessor') this.#candidates = consumer.value(property.candidates);
    this.#renderMarkdown = this.#format === 'markdown' ? markdown.get(consumer) : undefined;
    if (!this.editable) return;
    const Editor = editor.get(consumer);
    this.#editor ??= Editor && new Editor(this);
    this.#editor?.start(frame);
  }

  /** @internal */
  render(isStarted: boolean): void {
    if (!isStarted) this.#view = this.#candidates = undefined;
    const { consumer } = this;
    const item = this.#view?.first;
    const former = this.#value;
    const value = item?.value ?? undefined;
    const lacksMarkdown = isStarted && this.#format === 'markdown' && !this.#renderMarkdown;
    this.#value = value;
    const editorState = this.#editor?.render(isStarted && this.editable) ?? undefined;
    if (!this.#editor?.isEditing) this.#show(lacksMarkdown ? undefined : value);
    const flag = flagOf(this.#candidates?.first?.fact ?? item?.fact);
    this.setState(lacksMarkdown ? 'loading' : worseState(worseState(consumer.state, flag), editorState));
    this.revision.bump();

    // In a list a first value is no news, and an event for each row would slow it and drown the list's own.
    const isNews = consumer.frame && (this.#hasLoaded || !consumer.frame.isInList);
    this.#hasLoaded ||= Boolean(this.#view?.isOpen);
    if (isNews && !Object.is(value, former)) emit(this, 'fact-change', { value: this.value });
  }

  /** @internal */
  contentChanged(): void {
    if (this.consumer.frame && !this.#editor?.isEditing && this.#content.takeForeign()) this.consumer.flush();
  }

  get #property(): Property | undefined {
    const { scope, model } = this.consumer.frame!;
    return compileProperty(this.getAttribute('spec') ?? '', scope, model);
  }

  #show(value: unknown): void {
    const { consumer } = this;
    const format = this.#format;
    if (format && !isAbsent(value)) keepFresh(consumer, format === 'relative' ? timeOf(value) : NaN);
    else forgetFormatted(consumer);
    if (consumer.frame && !consumer.frame.repeats && !isParsed(this)) return consumer.renderAfterPageChange();
    if (consumer.frame && !consumer.frame.repeats) this.#content.noteOwnText(!isAbsent(value));
    this.#content.show(isAbsent(value) ? undefined : formatValue(value, format, this), this.#renderMarkdown);
  }
}
