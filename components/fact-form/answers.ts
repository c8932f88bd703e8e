// What a form's controls held at one moment.

import { isButton, isConstant, isCustom, nameOf, validityOf, type Control, type ControlEntry } from '../controls/control.ts';
import { entriesOf } from '../controls/controls.ts';
import { isSame } from '../element/dom.ts';
import type { Controls, FormDraft } from './draft.ts';

/** What the controls of one name held. */
export interface Answer {
  readonly controls: readonly Control[];
  readonly entries: readonly ControlEntry[];
  /** Whether the user entered it or the page's author fixed it. Otherwise the controls only show what is stored. */
  readonly isGiven: boolean;
  /** The browser's own validation message, if it finds the value invalid. */
  readonly problem: string | undefined;
}

export type Answers = ReadonlyMap<string, Answer>;

/** Of the buttons, only the one that was pressed counts. A browser validates its own controls before a submission. */
export function answersOf(all: Controls, { touched }: FormDraft, isSubmitted = true, submitter?: HTMLElement | null): Answers {
  const answers = new Map<string, Answer>();
  for (const [name, group] of all) {
    const isPressed = submitter && nameOf(submitter) === name;
    const controls = isPressed
      ? [submitter as Control]
      : group.filter((each) => !isButton(each) && !each.matches(':disabled') && !each.disabled);
    if (controls.length === 0) continue;
    const problem = controls.find((control) => {
      const validity = validityOf(control);
      return validity?.badInput || ((!isSubmitted || isCustom(control)) && validity?.valid === false);
    })?.validationMessage;
    answers.set(name, {
      controls,
      entries: entriesOf(controls),
      isGiven: touched.has(name) || controls.every(isConstant),
      problem,
    });
  }
  return answers;
}

export function isSameAnswers(left: Answers | undefined, right: Answers): boolean {
  return left?.size === right.size && [...right].every(([name, { entries }]) => isSame(left.get(name)?.entries, entries));
}
