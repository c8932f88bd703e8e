import { unmasked } from '../src/markup/element.ts';
import { compileSpec } from '../src/markup/scopes.ts';
import { isOn } from '../src/markup/tags.ts';
import { compileAction, readAction, type ActionMarkup } from '../src/markup/writes.ts';
import { resultTypes, rowScope } from '../src/specification/path/scopes.ts';
import type { Query } from '../src/specification/scope.ts';
import type { TagContext } from './context/tag-context.ts';
import { writeFlag, type FlagValue } from './element/define.ts';
import { writeAttribute } from './element/dom.ts';
import { markupMistake } from './element/errors.ts';
import { perform } from './fact-action/action.ts';
import { SwitchState } from './fact-action/switch-state.ts';
import { isRepeatedClick } from './page/repeats.ts';
import { flushAutosaves } from './writing/autosaves.ts';
import type { WriteContext } from './writing/records.ts';
import { WritingElement } from './writing/writing-element.ts';

const CHECKBOX = 'input[type=checkbox]';
const BUTTON = 'button,a,[role=button],[role=switch]:not(input),input:is([type=button],[type=submit],[type=image])';

/** The clicks that an action has acted on. It may cancel one to keep a form from submitting, and an action around it acts too. */
const taken = new WeakSet<Event>();

/** Writes a fact when the button or the checkbox inside it is used. */
export class FactAction extends WritingElement {
  declare create: string | null;
  declare spec: string | null;
  declare undo: string | null;
  #isStarted = false;
  #query: Query | undefined;
  #switch: SwitchState | undefined;
  #isOn: boolean | undefined;

  constructor() {
    super();
    this.addEventListener('click', this);
  }

  get repeat(): boolean {
    return isOn(this, 'repeat');
  }

  set repeat(repeat: FlagValue) {
    writeFlag(this, 'repeat', repeat);
  }

  /** For a toggle, or a checkbox over a mutable bool, whether it is on. It is `undefined` until that is known. */
  get checked(): boolean | undefined {
    this.signal.track();
    return this.#isOn;
  }

  override attributeChangedCallback(name: string, former: string | null, value: string | null): void {
    super.attributeChangedCallback(name, former, value);
    // A click that comes before the new attribute is compiled must wait for that.
    if (former !== value) this.#isStarted = false;
  }

  /** @internal */
  start({ scope, model }: TagContext): void {
    const markup = readAction(this);
    this.#switch = undefined;
    const query = (this.#query = compileSpec(this, scope, model));
    // A framework may set the attribute later.
    if (!markup.create) return;
    const scopes = query ? resultTypes(query).map((type) => rowScope(query, type)) : [scope];
    const hasState = scopes.filter((each) => compileAction(markup, each, model).state).length > 0;
    if (hasState) this.#switch = this.controller.hold(new SwitchState(this.controller, markup, query));
  }

  /** @internal */
  render(isStarted: boolean): void {
    this.#isStarted = isStarted;
    if (!isStarted) this.#switch = undefined;
    const isOn = this.#switch?.read();
    if (isOn !== undefined || this.#isOn !== undefined) this.#show(isOn);
    this.showState();
  }

  /** @internal */
  contentChanged(): void {
    if (this.controller.context) this.controller.restart();
  }

  /** @internal */
  handleEvent(event: MouseEvent): void {
    const path = event.composedPath();
    const control = path
      .slice(0, path.indexOf(this))
      .find((node) => unmasked(node as Element).matches?.(`${BUTTON},${CHECKBOX}`)) as HTMLInputElement | undefined;
    if (
      !control &&
      ![...this.querySelectorAll('*')]
        .map(unmasked)
        .some((each) => each.shadowRoot || each.matches(`${BUTTON},${CHECKBOX},template`))
    ) {
      return this.writer.fail(markupMistake('<fact-action> needs a <button> or a checkbox inside it.'));
    }
    const isCancelled = event.defaultPrevented && !taken.has(event);
    if (!control || isCancelled || control.matches(':disabled,[aria-disabled=true]')) return;
    const isCheckbox = control.type === 'checkbox';
    taken.add(event);
    if (!isCheckbox && control.form) event.preventDefault();
    if (!isCheckbox && isRepeatedClick(event) && !this.repeat) return;
    const wanted = isCheckbox ? control.checked : undefined;
    const take = (): [ActionMarkup, WriteContext, Query | undefined] | undefined =>
      this.#isStarted ? [readAction(this), { ...this.controller.context! }, this.#query] : undefined;
    const ready = take();
    const autosaves = flushAutosaves(this.controller.context?.client);
    void this.writer.run(
      async () => {
        const [markup, context, query] = ready ?? (await this.whenReady(take));
        if (!markup.create) throw markupMistake('<fact-action> needs create="…" to say what it writes.');
        if (autosaves.length > 0) await Promise.all(autosaves);
        return perform(markup, context, query, wanted);
      },
      (failure) => {
        if (failure && isCheckbox) control.checked = !wanted;
        return failure;
      },
    );
  }

  /** A control whose state the author has bound is left to that binding. */
  #show(isOn: boolean | undefined): void {
    if (isOn !== this.#isOn) this.signal.changed();
    this.#isOn = isOn;
    for (const control of this.querySelectorAll<HTMLInputElement>(`${BUTTON},${CHECKBOX}`)) {
      const name = control.type === 'checkbox' ? 'checked' : control.role === 'switch' ? 'aria-checked' : 'aria-pressed';
      if (control.hasAttribute(`fact-${name}`)) continue;
      if (name !== 'checked') writeAttribute(control, name, isOn?.toString());
      // Until the user's own changes are stored, the box stays as they left it.
      else if (!this.isWriting && isOn !== undefined) control.checked = isOn;
    }
  }
}
