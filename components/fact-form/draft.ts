// Which controls hold the user's text and which follow the stored values, and what the user saw before changing them.

import type { FactNode } from '../../src/engine/fact-node.ts';
import type { FormField, FormTarget } from '../../src/specification/path/form-targets.ts';
import { FORM } from '../../src/text/messages/form.ts';
import { isConstant, validityOf, type Control, type ControlEntry } from '../controls/control.ts';
import { entriesOf, isTyped, showEntries } from '../controls/controls.ts';
import { showTexts, textsOf, valueAt } from '../controls/values.ts';
import { isSame, writeAttribute } from '../element/dom.ts';
import { say } from '../messages/say.ts';
import { hold, isDisturbed, type Held } from './held.ts';

export type Controls = ReadonlyMap<string, readonly Control[]>;

/** The state of one target. It lasts through restarts of the form, for as long as its owner is the same fact. */
export interface Edit {
  readonly owner: FactNode | undefined;
  /** The candidates now. The first is the one that the controls show. */
  versions: readonly FactNode[];
  /** What the next version replaces: the candidates when a control was first changed, or the user's own last version. */
  seen?: readonly FactNode[] | undefined;
  /** The last version that this form wrote. */
  own?: FactNode;
}

/** In a conflict, typed text stays on the version that this form, or else this device, has written. */
function ownBranchFirst(candidates: readonly FactNode[], own: FactNode | undefined): readonly FactNode[] {
  const first = candidates.find((each) => each === own) ?? candidates.find(({ arrival }) => arrival.local);
  return first ? [first, ...candidates.filter((each) => each !== first)] : candidates;
}

/** The descriptions that were given to controls here. One that the page's author wrote stays. */
const descriptions = new WeakMap<Control, string | null>();

function showConflict(control: Control, isInConflict: boolean): void {
  if (!isInConflict && control.getAttribute('state') !== 'conflict') return;
  writeAttribute(control, 'state', isInConflict ? 'conflict' : null);
  if (control.hasAttribute('aria-description') && control.getAttribute('aria-description') !== descriptions.get(control)) return;
  descriptions.set(control, isInConflict ? say(control, FORM.inConflict) : null);
  writeAttribute(control, 'aria-description', descriptions.get(control));
}

export class FormDraft {
  /** The names that the user has changed, each with the entries that have been saved since, if any. */
  readonly touched = new Map<string, readonly ControlEntry[] | undefined>();
  /** Whether the last save came at a pause, so that the user may be typing still. */
  isPaused = false;
  readonly #edits = new Map<string, Edit>();
  readonly #shown = new Map<string, Held>();
  readonly #entered = new Map<string, Held>();

  /** Tells whether the controls hold something other than what was last shown or saved. */
  touch(name: string, group: readonly Control[]): boolean {
    if (isSame(this.touched.get(name) ?? this.#shown.get(name)?.entries, entriesOf(group)) && !validityOf(group[0])?.badInput)
      return false;
    this.touched.set(name, undefined);
    this.#entered.set(name, hold(group, entriesOf(group)));
    this.#shown.delete(name);
    return true;
  }

  /** Forgets what the user typed, so that every control shows its stored value again. */
  discard(): void {
    this.touched.clear();
    this.#shown.clear();
    for (const edit of this.#edits.values()) edit.seen = undefined;
  }

  /** Whether the controls still belong to the facts that these edits were made for. */
  isStillFor(edits: ReadonlyMap<FormTarget, Edit>): boolean {
    return [...edits].every(([{ key }, { owner }]) => this.#edits.get(key)?.owner === owner);
  }

  /** Finds the changes that came with no event. One from a script that sets `value` counts, and any other is undone. */
  noticeChanges(controls: Controls): void {
    for (const [name, group] of controls) {
      const isTouched = this.touched.has(name);
      const held = (isTouched ? this.#entered : this.#shown).get(name);
      if (!held) continue;
      if (!isDisturbed(held, group)) {
        if (!isSame(held.entries, entriesOf(group))) this.touch(name, group);
      } else if (isTouched) {
        showEntries(group, held.meant);
        this.#entered.set(name, hold(group, held.meant));
      } else this.#shown.delete(name);
    }
  }

  /** Takes a target's candidates, and shows one of them in its untouched controls. */
  follow(target: FormTarget, owner: FactNode | undefined, candidates: readonly FactNode[], controls: Controls): Edit {
    const { key, fields, exists } = target;
    let edit = this.#edits.get(key);
    if (!edit || edit.owner !== owner) {
      // Text that was meant for one fact must not be saved on another.
      for (const { name } of edit && exists ? fields : []) {
        this.touched.delete(name);
        this.#shown.delete(name);
      }
      this.#edits.set(key, (edit = { owner, versions: candidates }));
    }
    const typed = exists ? fields.flatMap(({ name }) => controls.get(name) ?? []).filter(isTyped) : [];
    const versions = typed.length > 0 ? ownBranchFirst(candidates, edit.own) : candidates;
    for (const control of typed) showConflict(control, versions.length > 1);
    for (const { name } of exists ? fields : []) {
      const group = controls.get(name) ?? [];
      // A pause in typing must not trim the text under the caret, or put somebody else's version in its place.
      const isTyping =
        this.isPaused && versions.includes(edit.seen?.[0] as FactNode) && group.some((each) => each.matches(':focus'));
      if (!isTyping && isSame(this.touched.get(name), entriesOf(group))) this.touched.delete(name);
    }
    edit.seen = fields.some(({ name }) => this.touched.has(name)) ? (edit.seen ?? edit.versions) : undefined;
    edit.versions = versions;
    for (const field of exists ? fields : []) this.#show(field, versions[0], controls.get(field.name));
    return edit;
  }

  #show({ name, path }: FormField, version: FactNode | undefined, all: readonly Control[] = []): void {
    const control = all.findLast((each) => !isConstant(each));
    if (!control || this.touched.has(name)) return;
    const member = path.at(-1)!;
    const texts = textsOf(member, control, valueAt(version, path));
    if (isSame(this.#shown.get(name)?.meant, texts)) return;
    showTexts(member, all, texts);
    this.#shown.set(name, hold(all, texts));
  }
}
