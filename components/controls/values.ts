// Converts between the text in controls and the values of a fact's members.

import type { Client } from '../../src/client/client.ts';
import type { FactNode } from '../../src/engine/fact-node.ts';
import { fileInfo } from '../../src/fact/file-value.ts';
import { readHash } from '../../src/fact/hash.ts';
import type { FactReference } from '../../src/fact/record.ts';
import { compareDecimals } from '../../src/model/decimal.ts';
import type { Member } from '../../src/model/fact-type.ts';
import { GUID, isNumberType } from '../../src/model/field-types.ts';
import { brokenBounds } from '../../src/model/validate.ts';
import { FORM } from '../../src/text/messages/form.ts';
import { filled } from '../../src/text/messages/message.ts';
import { writeAttribute } from '../element/dom.ts';
import { plainText } from '../formats/format.ts';
import { isCheckbox, isConstant, isFreeText, type Control, type ControlEntry } from './control.ts';
import { isBlank, showEntries } from './controls.ts';
import { chooseFile, readFile } from './files.ts';
import { forgetTyping, typedFor } from './number-input.ts';
import { numberOf, numberText, readNumeral } from './numbers.ts';
import { refuse, refuseBounds } from './refusal.ts';
import { readDay, readTime, timeText } from './times.ts';
import { showUnlistedChoice } from './unlisted-choice.ts';

const YES = /^(true|on|yes|1)$/i;
const NO = /^(false|off|no|0)$/i;

/** What a fact holds at the end of a path of members. */
export function valueAt(fact: FactNode | undefined, path: readonly Member[]): unknown {
  return path.reduce<unknown>((held, { kind, name }) => {
    const node = [held].flat()[0] as FactNode | undefined;
    return kind === 'field' ? node?.field(name) : node?.role(name);
  }, fact);
}

/** Returns the value for a member, or `undefined` if it is absent. It throws if the value is refused. Only a file needs `client`. */
export async function readValue(
  member: Member,
  controls: readonly Control[],
  entries: readonly ControlEntry[],
  client?: Client,
): Promise<unknown> {
  const value = await readEntries(member, controls, entries, client);
  if (member.kind !== 'field' || value === undefined || !brokenBounds(member, value)) return value;
  const plain = (bound: number): string => numberText(bound, controls[0]);
  return refuseBounds(member.bounds!, member.type === 'string' ? (count) => filled(FORM.length, { count }) : plain, plain);
}

async function readEntries(
  member: Member,
  controls: readonly Control[],
  entries: readonly ControlEntry[],
  client: Client | undefined,
): Promise<unknown> {
  const control = controls.at(-1)!;
  const { type, optional } = member;
  const given = entries.filter((entry) => !isBlank([entry]));
  const isMany = member.kind === 'predecessor' && member.many;
  const entry = given.at(-1);
  if (!entry && control.required) refuse(FORM.missing);
  if (!entry && controls.some((each) => each.hasAttribute('data-required'))) refuse(FORM.chooseSome);
  if (type === 'bool' && isCheckbox(control)) return given.length > controls.filter(isConstant).length;
  // An empty rank is filled in when the fact is made.
  if (type === 'rank') return typeof entry === 'string' ? entry.trim() : undefined;
  if (!entry) return optional || isMany ? undefined : type === 'string' ? '' : type === 'bool' ? false : refuse(FORM.missing);
  // A hidden control that comes before another of the same name holds the default value.
  if (given.length > 1 && !isMany && !isConstant(controls[0])) refuse(FORM.chooseOne);
  if (member.kind === 'predecessor') return given.map((each) => readHash(String(each).trim()) ?? refuse(FORM.chooseOption));
  if (typeof entry !== 'string') return type === 'file' ? chooseFile(entry, control, member, client!) : readFile(entry, control);
  const text = entry.trim();
  switch (type) {
    case 'string':
      // Space at the start of a longer text may mean something, as it does in markdown.
      return (control.type !== 'textarea' && isFreeText(control) ? text : entry).replace(/\r\n?/g, '\n');
    case 'bool':
      return YES.test(text) || (!NO.test(text) && refuse(FORM.enterBool));
    case 'date':
      return readDay(text, control);
    case 'datetime':
      return readTime(text);
    case 'file':
      return fileInfo(entry) && !brokenBounds(member, entry) ? entry : refuse(FORM.chooseFile);
    case 'guid':
      return GUID.test(text) ? text.toLowerCase() : refuse(FORM.enterGuid);
    default: {
      // The value of an option or a slider is written by a program, and not in the user's language.
      const typed = isFreeText(control) ? text : typedFor(control, text);
      return numberOf(typed ? readNumeral(typed, type === 'int', control) : text, type);
    }
  }
}

/** The texts by which a control shows a value. Two values with the same texts are the same to its user. */
export function textsOf(member: Member, control: Control, value: unknown): string[] {
  const text = (each: unknown): string => {
    if (member.kind === 'predecessor') return (each as FactReference).hash ?? each;
    if (/^date/.test(member.type) && /^(date|month)/.test(control.type)) return timeText(each, control);
    if (member.type === 'datetime' && isFreeText(control)) return timeText(each, control);
    return isNumberType(member.type) && isFreeText(control) ? numberText(each, control) : plainText(each);
  };
  // To a checkbox, absent and false are the same.
  return [value ?? []]
    .flat()
    .filter((each) => each !== '' && !(each === false && isCheckbox(control)))
    .map(text)
    .sort();
}

/** Gives a control the native constraints of its member. Where the page has set narrower ones, those stay. */
export function applyConstraints(member: Member, control: Control, mayBeLeftOut = false): void {
  // With no `step`, a browser refuses every fraction in a number input.
  if (control.type === 'number' && /float|double|decimal/.test(member.type)) control.step ||= 'any';
  const kinds = member.kind === 'field' && member.bounds?.kinds;
  if (kinds && control.type === 'file' && !control.hasAttribute('accept')) control.setAttribute('accept', kinds.join());
  const isText = member.type === 'string';
  if (
    member.kind !== 'field' ||
    member.type === 'file' ||
    !(isText ? isFreeText(control) : /^(number|range)$/.test(control.type))
  )
    return;
  for (const [end, bound] of Object.entries(member.bounds ?? {})) {
    const name = isText ? `${end}length` : end;
    writeAttribute(control, name, `${(end === 'min' ? Math.max : Math.min)(bound, Number(control.getAttribute(name) || bound))}`);
  }
  // A browser does not apply `minlength` to an empty control.
  if (isText && member.bounds?.min && !member.optional && !mayBeLeftOut) control.required = true;
}

export function showTexts({ type }: Member, controls: readonly Control[], texts: readonly string[]): void {
  const isChosen = (choice: string): boolean =>
    texts.length > 0 && (isCheckbox(controls.at(-1)!) || (texts[0] === 'true' ? YES : NO).test(choice));
  // An option may write a number in another way than it is stored, as `9.50` does.
  const isEqual = (choice: string): boolean => texts.some((text) => compareDecimals(choice, text) === 0);
  controls.forEach(forgetTyping);
  showEntries(controls, texts, type === 'bool' ? isChosen : isNumberType(type) ? isEqual : undefined);
  for (const control of controls) showUnlistedChoice(control, texts[0]);
}
