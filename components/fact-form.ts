import type { ValueObserver } from '../src/client/queries.ts';
import { unmasked } from '../src/markup/element.ts';
import { isOn } from '../src/markup/tags.ts';
import { describeWhole, formTargetsOf, type FormTarget, type FormTargets } from '../src/specification/path/form-targets.ts';
import { nextTask } from '../src/storage/slices.ts';
import type { TagContext } from './context/tag-context.ts';
import { isConstant, isCustom, nameOf, type Control } from './controls/control.ts';
import { entriesOf, isChanged, isTyped, offeredBy } from './controls/controls.ts';
import { typeIntoNumberInput } from './controls/number-input.ts';
import { showRefusal, unblock } from './controls/refusal.ts';
import { applyConstraints } from './controls/values.ts';
import { writeFlag, type FlagValue } from './element/define.ts';
import { isSame } from './element/dom.ts';
import { markupMistake } from './element/errors.ts';
import { busyWith, markBusy } from './element/queue.ts';
import { flagOf, worseState, type State } from './element/state.ts';
import { Autosave } from './fact-form/autosave.ts';
import { ControlLocks } from './fact-form/control-locks.ts';
import { FormDraft, type Edit } from './fact-form/draft.ts';
import { FormEvents } from './fact-form/form-events.ts';
import { FormSaver, type SaveTrigger } from './fact-form/form-saver.ts';
import type { ReadyForm } from './fact-form/outcome.ts';
import { noteAutosave } from './writing/autosaves.ts';
import { prepareToWrite, retry } from './writing/records.ts';
import { WritingElement } from './writing/writing-element.ts';

/** Matches a control that the user has focused. The browser may have filled other controls from an earlier visit. */
const USED = ':is(:focus,:user-valid,:user-invalid)';

/** Firefox matches a custom control as `:user-valid` from the start, so only the focus tells there. */
const isUsed = (control: Control): boolean => control.matches(isCustom(control) ? ':focus' : USED);

/** WebKit chooses where a text goes before `beforeinput`, and drops the text if the control is emptied meanwhile. */
function insertAfresh(event: InputEvent): void {
  const isTypedOrPasted = event.isTrusted && /^insert(Text|FromPaste)$/.test(event.inputType);
  if (!isTypedOrPasted || !event.data || event.defaultPrevented) return;
  if (document.execCommand('insertText', false, event.data)) event.preventDefault();
}

/**
 * Saves the native `<form>` inside it: as a new fact with `create`, and otherwise as edits of the fact in scope.
 * Controls are named for fields, predecessors or mutable properties, and all is written at once.
 */
export class FactForm extends WritingElement {
  declare create: string | null;
  readonly #events = new FormEvents(this, {
    handle: (event, control) => this.#handle(event, control),
    markupChanged: () => this.controller.requestRender(),
  });
  readonly #locks = new ControlLocks();
  readonly #draft = new FormDraft();
  readonly #saver = new FormSaver(this, this.#events, this.#draft, this.writer);
  readonly #autosave = new Autosave(
    (isFinal) => this.#save(isFinal ? 'blur' : 'pause'),
    (isWaiting) => markBusy(this, this, isWaiting),
  );
  #names: readonly string[] = [];
  #targets: FormTargets | undefined;
  #observers = new Map<FormTarget, ValueObserver[]>();
  #ready: ReadyForm | undefined;

  get autosave(): boolean {
    return isOn(this, 'autosave');
  }

  set autosave(autosave: FlagValue) {
    writeFlag(this, 'autosave', autosave);
  }

  override connectedCallback(): void {
    super.connectedCallback();
    // What the user entered before this script loaded must not be replaced by the stored values.
    if (this.controller.context || !this.querySelector(USED)) return;
    for (const [name, group] of this.#events.controls) {
      if (group.some((control) => isUsed(control) && isChanged(control))) this.#draft.touch(name, group);
    }
  }

  /** @internal */
  start(context: TagContext): void {
    this.#stop();
    this.#names = this.#events.names;
    if (!this.#events.form && this.querySelector(':is(input,select,textarea)[name]')) {
      throw markupMistake('Put a <form> inside it, around the controls, and none around it: the parser drops a form in a form.');
    }
    const form = formTargetsOf(context, this.#description, this.#names);
    for (const target of form.targets) {
      const { exists, property, key } = target;
      const description = describeWhole(target);
      const candidates = description?.candidates;
      if (this.autosave && description) prepareToWrite(context, description);
      const queries = exists && property ? [candidates!, property.owner] : candidates && !key ? [candidates] : [];
      const observers = queries.map((query) => this.controller.observe(query));
      if (exists || observers.length > 0) this.#observers.set(target, observers);
    }
    this.#targets = form;
  }

  /** @internal */
  render(isStarted: boolean): void {
    if (!isStarted) this.#stop();
    this.#checkNames();
    const { controls } = this.#events;
    const form = this.#targets;
    const edits = new Map<FormTarget, Edit>();
    const unknown = new Set<FormTarget>();
    let flag: State = 'ready';
    this.#draft.noticeChanges(controls);
    for (const { fields, exists, property } of form?.targets ?? []) {
      for (const { name, path } of fields) {
        const member = path.at(-1)!;
        // An empty file input keeps the stored file, so only that of a new fact must be filled in.
        const needsFile = member.type === 'file' && !member.optional && !exists && !property && path.length === 1;
        for (const control of controls.get(name) ?? []) {
          applyConstraints(member, control, path.length > 1);
          if (needsFile && control.type === 'file' && controls.get(name)!.length === 1) control.required = true;
        }
      }
    }
    for (const [target, observers] of this.#observers) {
      const values = observers.map((observer) => observer.read());
      if (target.exists && observers.some(({ isUnknown }) => isUnknown)) unknown.add(target);
      else if (values.includes(undefined)) continue;
      const [candidates, owner] = values;
      const { node } = this.controller.context!;
      const versions = candidates?.facts ?? (node && observers.length === 0 ? [node] : []);
      edits.set(target, this.#draft.follow(target, observers[1] ? owner?.first?.fact : node, versions, controls));
      flag = worseState(flag, flagOf(candidates?.first?.fact));
    }
    const unknownNames = [...unknown].flatMap(({ fields }) => fields.map(({ name }) => name));
    this.#locks.lock(unknownNames.flatMap((name) => controls.get(name) ?? []));
    // The rest of a form can be saved without a value that is not known, unless something was entered in its place.
    const isReady = edits.size === this.#observers.size && !unknownNames.some((name) => this.#isGiven(name));
    const targets = form?.targets.filter((target) => !unknown.has(target));
    this.#ready = targets && isReady ? { ...form!, targets, context: { ...this.controller.context! }, edits } : undefined;
    this.#events.update(this.controller.context && controls);
    this.showState(flag);
  }

  get #description(): string | undefined {
    return this.create?.trim() || undefined;
  }

  get #savesEdits(): boolean {
    return this.autosave && !this.#description;
  }

  #isGiven(name: string): boolean {
    return this.#draft.touched.has(name) || (this.#events.controls.get(name)?.every(isConstant) ?? false);
  }

  #stop(): void {
    this.#autosave.flush();
    this.#targets = this.#ready = undefined;
    this.#observers = new Map();
  }

  /** Starts again if controls have come or gone. */
  #checkNames(): void {
    const { names } = this.#events;
    if (isSame(this.#names, names)) return;
    this.#names = names;
    this.#stop();
    this.controller.restart();
  }

  #handle(event: Event, target: Control): void {
    const { type } = event;
    if (type === 'submit') return this.#submit(event as SubmitEvent);
    if (type === 'reset') return this.#saver.afterReset(event);
    const all = [...this.#events.controls.values()].flat();
    const control = all.find((each) => each === target) ?? all.findLast((each) => isCustom(each) && each.contains(target));
    if (!control) return;
    if (type === 'focusout') {
      if (this.#savesEdits && this.#draft.touched.size > 0) this.#autosave.flush(true);
    } else if (
      type === 'compositionstart' ||
      (type === 'beforeinput' && /^insert(?!Line|Para)/.test((event as InputEvent).inputType))
    ) {
      const isEmptied = this.#saver.makeRoom();
      typeIntoNumberInput(event as InputEvent, control);
      if (isEmptied) insertAfresh(event as InputEvent);
    } else if (isCustom(control)) void busyWith(this, this.#followCustom(control, type));
    else if (type === 'input' || type === 'change') this.#entered(control, type === 'change');
  }

  /** A custom control changes its value only after the event has passed us, and tells of that in its own way, if at all. */
  async #followCustom(control: Control, type: string): Promise<void> {
    const before = entriesOf([control]);
    await nextTask();
    if (/^(input|change)$/.test(type) || !isSame(before, entriesOf([control]))) {
      this.#entered(control, type === 'change' || !isTyped(control));
    }
  }

  /** `isComplete` is whether the user has finished entering the value. */
  #entered(control: Control, isComplete: boolean): void {
    const { form, controls } = this.#events;
    const group = controls.get(nameOf(control));
    if (!group) return;
    if (this.#draft.touch(nameOf(control), group)) group.forEach((each) => showRefusal(each));
    [...controls.values()].flat().forEach(unblock);
    this.controller.requestRender();
    if (this.#savesEdits) this.#autosave.later(this.getAttribute('autosave')!.trim() !== 'blur');
    if (!isComplete || !this.autosave) return;
    if (!this.#savesEdits) unmasked(form!).requestSubmit();
    // A choice is saved at once. A date is not, because it fires `change` for each digit.
    else if (control.files || offeredBy(group).length > 0) this.#autosave.flush(true);
  }

  #submit(event: SubmitEvent): void {
    const { target, submitter } = event;
    // This is how a dialog's Cancel button closes it, and it sends nothing.
    if (submitter?.getAttribute('formmethod') === 'dialog') return;
    event.preventDefault();
    if (target !== this.#events.form) return this.writer.fail(markupMistake('Give each <form> a <fact-form> of its own.'));
    this.#autosave.cancel();
    // An attribute or a control may have changed in this same task.
    this.controller.run();
    [...this.#observers.values()].flat().forEach(retry);
    this.#save('submit', submitter);
  }

  #save(trigger: SaveTrigger, submitter?: HTMLElement | null): void {
    const ready = this.#ready;
    const prepare = async (): Promise<ReadyForm> => ready ?? this.whenReady(() => this.#ready);
    const saving = this.#saver.save(prepare, Boolean(this.#description), trigger, submitter);
    // A form that is not ready may wait for long, and must not hold up the page's actions.
    if (ready && trigger !== 'submit') noteAutosave(ready.context.client, saving);
    void busyWith(this, saving);
  }
}
