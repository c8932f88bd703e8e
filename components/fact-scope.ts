import type { Fact } from '../src/fact/to-object.ts';
import { toRecord } from '../src/fact/to-record.ts';
import { attributeOf } from '../src/markup/element.ts';
import { showsError } from '../src/markup/scopes.ts';
import { isStateSlot, readAttribute } from '../src/markup/tags.ts';
import { factScope } from '../src/specification/path/scopes.ts';
import { provide } from './context/providers.ts';
import { isSameScope, SlotContext, stampedNodes, TagContext, withKeep } from './context/tag-context.ts';
import { emit, writeAttribute } from './element/dom.ts';
import { FactElement } from './element/fact-element.ts';
import { showSlot } from './element/state.ts';
import { openFact, openSource, type ScopeReader } from './fact-scope/sources.ts';
import { sayError } from './messages/say.ts';

/** Puts a fact, or a live string, in scope for its descendants. */
export class FactScope extends FactElement {
  declare spec: string | null;
  declare type: string | null;
  declare hash: string | null;
  declare by: string | null;
  declare param: string | null;
  declare input: string | null;
  declare as: string | null;
  declare keep: 'all' | 'shown' | null;
  readonly #context = new TagContext();
  /** Gives `$error` to the slots that name it. They are shown just when the scope's own context has nothing to give. */
  #errorContext: SlotContext | undefined;
  #given: object | undefined;
  #source: ScopeReader | undefined;
  /** Whether descendants must start again even if the fact is the same, because something further out has changed. */
  #isRestarted = false;
  #value: unknown;

  constructor() {
    super();
    provide(this, this.#context);
  }

  /** Reads as the nearest fact in scope. Takes a description, a fact, a reference, or one of a list's `items`. */
  get fact(): Fact | undefined {
    this.signal.track();
    return this.#context.fact;
  }

  set fact(fact: object | string | null | undefined) {
    const given = typeof fact === 'object' ? (fact ?? undefined) : undefined;
    writeAttribute(this, 'fact', given || fact == null ? null : String(fact));
    if (given !== this.#given) this.controller.restart();
    this.#given = given;
  }

  /** The text of a live string. */
  get value(): string | undefined {
    this.signal.track();
    return typeof this.#value === 'string' ? this.#value : undefined;
  }

  /** @internal */
  start(context: TagContext): void {
    readAttribute(this, 'keep');
    this.#source = this.#open(context);
    if (this.#errorContext) this.#errorContext.message = undefined;
    this.#isRestarted = true;
  }

  /** @internal */
  render(isStarted: boolean): void {
    const { context: outer, error } = this.controller;
    const context = this.#context;
    if (!isStarted) this.#source = undefined;
    const source = this.#source?.();
    const bound = source && { ...source, bindings: withKeep(this, source.bindings) };
    let { state } = this.controller;
    const isKnown = Boolean(bound) || this.controller.isKnown;
    if (state === 'ready' || state === 'empty') state = bound ? 'ready' : isStarted && !this.#source ? 'loading' : 'empty';

    if (!outer) context.close();
    else if (!bound) context.block(outer, state, error, isStarted ? Boolean(this.#source) : outer.isBetweenFacts, !isKnown);
    else if (this.#isRestarted || context.blocked || !isSameScope(bound, context)) context.open(outer, bound);
    this.#isRestarted = false;
    this.setState(state);
    if (outer) showSlot(this.#findSlots(), state, !bound, isKnown);
    if (outer) this.#errorContext?.follow(outer, sayError(this, error));
    else this.#errorContext?.close();

    const [former, value] = [this.#value, source?.bindings?.value];
    this.#value = value;
    this.signal.changed();
    if (outer && value !== former && (former !== undefined || !outer.isInList))
      emit(this, 'fact-change', { fact: this.fact, value: this.value });
  }

  /** @internal */
  wait(outer: TagContext): void {
    this.#context.block(outer, 'loading', undefined, true);
    // Reading the source is what starts the scope again when its description or its address has changed.
    if (this.controller.resources.length > 0) this.#source?.();
  }

  /** @internal */
  contentChanged(): void {
    if (this.controller.context) this.controller.requestRender();
  }

  #findSlots(): Element[] {
    const slots = [...this.children].filter(isStateSlot);
    for (const slot of slots) {
      if (stampedNodes.get(slot) || !showsError(slot) || !slot.outerHTML.includes('$error')) continue;
      stampedNodes.set(slot, (this.#errorContext ??= new SlotContext()));
      this.#context.relocate();
    }
    return slots;
  }

  /** There is no source while no attribute says what to provide, as before a framework has set them. */
  #open(context: TagContext): ScopeReader | undefined {
    const { controller } = this;
    const as = attributeOf(this, 'as');
    if (!this.#given || attributeOf(this, 'fact')) return openSource(controller);
    const row = context instanceof SlotContext && context.findRow?.(this.#given, as);
    if (row) return () => row;
    const record = toRecord(this.#given);
    return openFact(controller, record, factScope(context.scope, record.type, as));
  }
}
