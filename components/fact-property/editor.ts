import type { ValueObserver } from '../../src/client/queries.ts';
import type { FactNode } from '../../src/engine/fact-node.ts';
import { isOn } from '../../src/markup/tags.ts';
import { compileWhenEmpty, editedProperty } from '../../src/markup/writes.ts';
import type { Member } from '../../src/model/fact-type.ts';
import { describeEdit, type Description } from '../../src/specification/path/description.ts';
import type { Property } from '../../src/specification/path/property.ts';
import { explain } from '../../src/text/messages/error.ts';
import { FORM } from '../../src/text/messages/form.ts';
import { filled, type Wording } from '../../src/text/messages/message.ts';
import type { TagContext } from '../context/tag-context.ts';
import type { Control } from '../controls/control.ts';
import { entriesOf, isBlank, isTyped } from '../controls/controls.ts';
import { showRefusal } from '../controls/refusal.ts';
import { applyConstraints, textsOf } from '../controls/values.ts';
import type { ControlledElement } from '../element/controller.ts';
import { isSame, writeAttribute } from '../element/dom.ts';
import { markupMistake } from '../element/errors.ts';
import { busyWith } from '../element/queue.ts';
import type { State } from '../element/state.ts';
import { shownCandidates } from '../fact-conflict/candidates.ts';
import { Autosave } from '../fact-form/autosave.ts';
import { isComposing } from '../fact-form/form-events.ts';
import { say } from '../messages/say.ts';
import { isSecondTap } from '../page/repeats.ts';
import { prepareToWrite, recordAt, store, type WriteContext } from '../writing/records.ts';
import { Writer } from '../writing/writer.ts';
import { openEditBox, readEditBox } from './edit-box.ts';

/** The `detail` of a `fact-edit` event. */
export interface FactEditDetail {
  /** What is about to be written; nothing for a value that was emptied. */
  readonly value: unknown;
  readonly previous: unknown;
}

/** What an element edits. It is worked out at each start. */
interface EditTarget {
  readonly context: WriteContext;
  readonly property: Property;
  readonly member: Member;
  readonly label: Wording;
  /** The fact to write in place of an empty value. */
  readonly emptied: Description | undefined;
}

/** One edit, from its start until it is stored or dropped. */
interface Session extends EditTarget {
  readonly box: Control;
  /** What the next version replaces, and what the box held for that. */
  seen: readonly FactNode[];
  entries: readonly unknown[];
  /** The element's children, which come back afterwards. */
  readonly nodes: readonly Node[];
  readonly fact: FactNode | undefined;
  isSaving?: boolean;
  /** The last save, which the next must follow. */
  saved?: Promise<void>;
}

const EVENTS = ['click', 'dblclick', 'keydown', 'focusout', 'input'];

/** The editing behind `editable`. It is rendered with `false` once the attribute is gone. */
export class Editor {
  readonly #element: ControlledElement;
  /** Saves an open edit when the page is hidden or left. */
  readonly #autosave = new Autosave(
    () => this.#session && void this.#saveInTurn(this.#session, false),
    () => {},
  );
  #writer: Writer | undefined;
  #edited: EditTarget | undefined;
  #candidates: ValueObserver | undefined;
  #session: Session | undefined;
  /** The attributes that it set, where the author had none. */
  #added: string[] = [];

  constructor(element: ControlledElement) {
    this.#element = element;
    for (const type of EVENTS) element.addEventListener(type, this);
  }

  /** While this is true, the element leaves its children alone. */
  get isEditing(): boolean {
    return this.#session !== undefined;
  }

  start(context: TagContext): void {
    const element = this.#element;
    const property = editedProperty(element, context.scope, context.model);
    const { member } = property;
    if (member?.kind !== 'field')
      throw markupMistake('Only one field can be edited in place. Name it in spec, or use a <fact-form>.');
    const emptied = compileWhenEmpty(element, context.scope, context.model);
    const name = member.name === 'value' ? property.type.name.split('.').at(-1)! : member.name;
    this.#edited = {
      context: { ...context },
      property,
      member,
      emptied,
      label: element.getAttribute('label') ?? filled(FORM.edit, { name }),
    };
    this.#candidates = element.controller.observe(property.candidates);
    if (this.#session && this.#session.fact !== context.node) this.#leave();
  }

  render(isStarted: boolean): State | undefined {
    if (!isStarted) this.#edited = this.#candidates = undefined;
    // A script that morphs the page takes the box away.
    if (this.#session && (!isStarted || !this.#element.contains(this.#session.box))) this.#leave();
    if (this.#session) writeAttribute(this.#session.box, 'aria-label', say(this.#element, this.#session.label));
    this.#updateAttributes();
    return this.#writer?.failure && this.isEditing ? 'error' : undefined;
  }

  handleEvent(event: Event): void {
    const element = this.#element;
    const session = this.#session;
    const { type, target, key, shiftKey } = event as KeyboardEvent;
    if (!session) {
      const pointer = element.getAttribute('editable')?.trim() === 'dblclick' ? 'dblclick' : 'click';
      // A screen reader's click has no count, and cannot be doubled.
      const isPointed = type === pointer || isSecondTap(event) || (type === 'click' && (event as UIEvent).detail === 0);
      const isKeyed = type === 'keydown' && target === element && /^(Enter| |F2)$/.test(key) && !(event as KeyboardEvent).repeat;
      const isOnLink = element.contains((target as Element).closest('a[href]'));
      if ((isKeyed || (isPointed && !isOnLink)) && this.#begin()) event.preventDefault();
    } else if (type === 'focusout') {
      // A box that only moves with its row gets the focus back, and so does one whose window was left.
      if (element.contains((event as FocusEvent).relatedTarget as Node | null)) return;
      queueMicrotask(() => this.#session === session && !hasFocus(element) && this.#finish(session));
    } else if (target !== session.box) {
      return;
    } else if (type === 'input') {
      showRefusal(session.box);
      this.#autosave.later(false);
    } else if (type === 'keydown' && !isComposing(event as KeyboardEvent)) {
      const isNewLine = session.box.type === 'textarea' && shiftKey;
      if (key !== 'Escape' && (key !== 'Enter' || isNewLine)) return;
      event.preventDefault();
      if (key === 'Escape') this.#end(session);
      else if (!(event as KeyboardEvent).repeat) this.#finish(session);
    }
  }

  /** The element acts as a button, unless it holds the edit box or markdown, which may have links. */
  #updateAttributes(): void {
    const element = this.#element;
    const edited = this.isEditing || this.#candidates?.isUnknown ? undefined : this.#edited;
    const wanted = edited
      ? {
          tabindex: '0',
          title: say(element, edited.label),
          ...(element.getAttribute('format') !== 'markdown' && { role: 'button' }),
        }
      : {};
    for (const name of this.#added) if (!(name in wanted)) element.removeAttribute(name);
    this.#added = Object.keys(wanted).filter((name) => this.#added.includes(name) || !element.hasAttribute(name));
    for (const name of this.#added) writeAttribute(element, name, wanted[name as keyof typeof wanted]);
    element.toggleAttribute('editing', this.isEditing);
  }

  #begin(): boolean {
    const element = this.#element;
    const edited = this.#edited;
    const seen = this.#candidates?.read()?.facts;
    if (!edited || !seen) return false;
    const { member, label, property, context } = edited;
    const nodes = [...element.childNodes];
    const box = openEditBox(member, seen[0]?.field(member.name), element, say(element, label));
    this.#session = {
      ...edited,
      box,
      seen: isTyped(box) ? shownCandidates(seen, property) : seen,
      entries: entriesOf([box]),
      nodes,
      fact: element.controller.context!.node,
    };
    if (this.#writer) this.#writer.failure = undefined;
    prepareToWrite(context, describeEdit(property, context.model, [member.name]));
    box.required = isOn(element, 'required');
    applyConstraints(member, box);
    box.focus();
    if (box.type === 'text') box.select();
    this.#updateAttributes();
    return true;
  }

  #end(session: Session): void {
    if (this.#session !== session) return;
    const element = this.#element;
    const hadFocus = hasFocus(element);
    this.#session = undefined;
    this.#autosave.cancel();
    this.#updateAttributes();
    if (hadFocus) element.focus();
    element.replaceChildren(...session.nodes);
    element.controller.requestRender();
  }

  /** The element no longer shows what is being edited. That ends the edit as leaving the box does. */
  #leave(): void {
    const session = this.#session!;
    this.#finish(session);
    this.#end(session);
  }

  #finish(session: Session): void {
    if (session.isSaving) return;
    const { box } = session;
    session.isSaving = box.readOnly = true;
    void this.#saveInTurn(session, true).then(() => (session.isSaving = box.readOnly = false));
  }

  #saveInTurn(session: Session, isFinal: boolean): Promise<void> {
    const save = (): Promise<void> => this.#save(session, isFinal);
    return (session.saved = busyWith(this.#element, session.saved?.then(save) ?? save()));
  }

  /** Unless `isFinal`, the box stays open, since its user may only have gone to look something up. */
  async #save(session: Session, isFinal: boolean): Promise<void> {
    const element = this.#element;
    const end = (): void => void (isFinal && this.#end(session));
    const { box, member, property, context, seen } = session;
    const entries = entriesOf([box]);
    const previous = seen[0]?.field(member.name);
    const emptied = member.type !== 'bool' && isBlank(entries) ? session.emptied : undefined;
    let value: unknown;
    if (!isFinal && member.type !== 'bool' && isBlank(entries)) return;
    if (box.validity.badInput) return showRefusal(box, box.validationMessage);
    if (isSame(session.entries, entries)) return end();
    try {
      value = emptied ? undefined : await readEditBox(member, box, element, previous);
    } catch (error) {
      return showRefusal(box, explain(error));
    }
    if (!emptied && isSame(textsOf(member, box, value), textsOf(member, box, previous))) return end();
    const detail: FactEditDetail = { value, previous };
    if (!element.dispatchEvent(new CustomEvent('fact-edit', { detail, bubbles: true, composed: true, cancelable: true }))) {
      return end();
    }
    await (this.#writer ??= new Writer(element, (text) => this.#session && showRefusal(this.#session.box, text))).run(
      async () => {
        const record = emptied
          ? recordAt(context, emptied)
          : recordAt(context, describeEdit(property, context.model, [member.name]), { [member.name]: value }, seen);
        const nodes = await store(context, [await record]);
        Object.assign(session, { seen: nodes, entries });
        end();
        return nodes;
      },
    );
  }
}

/** Unlike `:focus-within`, this also holds while the element's window is not the active one. */
function hasFocus(element: Element): boolean {
  return element.contains((element.getRootNode() as Partial<Document>).activeElement ?? null);
}

declare global {
  interface GlobalEventHandlersEventMap {
    'fact-edit': CustomEvent<FactEditDetail>;
  }
}
