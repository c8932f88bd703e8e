// The table of Factline's tags and attributes, and how the text of an attribute is read.

import { FactlineError, quote } from '../text/error.ts';
import { didYouMean } from '../text/nearest-name.ts';
import { attributeOf, unmasked, type MarkupElement } from './element.ts';

/** It starts the name of each of our tags, and of each bound attribute. */
export const PREFIX = 'fact-';

/** The values of `state`, from the best to the worst. Each is also the name of a slot. */
export const STATES = ['ready', 'empty', 'stale', 'pending', 'conflict', 'loading', 'denied', 'error'] as const;

const FORMATS = [
  'date',
  'month',
  'year',
  'time',
  'datetime',
  'relative',
  'number',
  'currency',
  'percent',
  'bytes',
  'markdown',
] as const;

export type FormatName = (typeof FORMATS)[number];

/** What an attribute may hold. Paths and descriptions are any text here, because only a scope can judge them. */
export interface AttributeRule {
  /** The words that it takes. */
  readonly words?: readonly string[];
  /** Whether it is on or off. Such an attribute also takes no value, `true` and `false`. */
  readonly isFlag?: boolean;
  /** The texts that it takes, and the phrase that describes them in a message. */
  readonly pattern?: readonly [RegExp, string];
  readonly isNumber?: boolean;
}

export interface TagRule {
  /** The first is the one that the tag is seldom written without. */
  readonly attributes: Readonly<Record<string, AttributeRule>>;
  /** What its `spec` is read as. */
  readonly spec?: 'facts' | 'test' | 'value';
  /** The values of `slot` that it acts on. */
  readonly slots?: readonly string[];
}

const text = {};
const flag = { isFlag: true };
const live = { isFlag: true, words: ['true', 'false'] };
const keep = { words: ['all', 'shown'] };
const format = { words: FORMATS };
const currency = { pattern: [/^[a-z]{3}$/i, 'a code of three letters, such as "EUR"'] } as const;
const as = { pattern: [/^\$?[^\s/[\](){}|=!<>~?:,.'"]+$/, 'a name of one word, such as "post"'] } as const;
const limit = { isNumber: true, pattern: [/^\d+$/, 'a whole number'] } as const;
const item = { pattern: [/^[a-z]\S*-\S*$/, 'the name of a custom element'] } as const;

/** A tag that provides something comes before those that use it, so they can be defined in this order. */
export const TAGS = {
  'fact-client': {
    attributes: {
      replicator: text,
      database: text,
      'token-url': text,
      issuer: text,
      'client-id': text,
      'redirect-uri': text,
      scope: text,
      live,
      keep,
      offline: flag,
    },
  },
  'fact-model': { attributes: { src: text } },
  'fact-messages': { attributes: { lang: text, src: text } },
  'fact-scope': {
    attributes: { fact: text, spec: text, type: text, hash: text, by: text, param: text, input: text, as, keep },
    spec: 'facts',
    slots: STATES,
  },
  'fact-list': {
    attributes: {
      spec: text,
      as,
      group: text,
      sort: text,
      order: text,
      drop: text,
      limit,
      more: { words: ['scroll'] },
      param: text,
      template: text,
      item,
      live,
      keep,
    },
    spec: 'facts',
    slots: STATES,
  },
  'fact-if': { attributes: { spec: text, can: text }, spec: 'test', slots: ['else'] },
  'fact-property': {
    attributes: {
      spec: text,
      format,
      currency,
      editable: { isFlag: true, words: ['dblclick'] },
      label: text,
      required: flag,
      'when-empty': text,
    },
    spec: 'value',
  },
  'fact-form': { attributes: { create: text, autosave: { isFlag: true, words: ['blur'] } }, slots: STATES },
  'fact-action': { attributes: { create: text, spec: text, undo: text, repeat: flag }, spec: 'facts', slots: STATES },
  'fact-conflict': { attributes: { spec: text, label: text, keep: text, merge: text, format, currency } },
  'fact-status': { attributes: {} },
  'fact-account': { attributes: {} },
  'fact-inspector': { attributes: {} },
} as const satisfies Record<string, TagRule>;

export type TagName = keyof typeof TAGS;

export function tagRuleOf(element: MarkupElement): TagRule | undefined {
  const { localName } = unmasked(element);
  return localName.startsWith(PREFIX) ? TAGS[localName as TagName] : undefined;
}

/** The names of a tag's attributes, as for `observedAttributes`. */
export function attributeNamesOf(tag: TagName): string[] {
  return Object.keys(TAGS[tag].attributes);
}

export function refuseMarkup(message: string): never {
  throw new FactlineError('invalid-markup', message);
}

/** The text of one of a tag's own attributes, with a word in lower case. It throws for text that the table rules out. */
export function readAttribute(element: MarkupElement, name: string): string | undefined {
  const value = attributeOf(element, name);
  const { words, isFlag, pattern } = tagRuleOf(element)?.attributes[name] ?? {};
  if (value === undefined) return undefined;
  if (pattern && !pattern[0].test(value)) refuseMarkup(`"${name}" takes ${pattern[1]}, not ${quote(value)}.`);
  if (!words && !isFlag) return value;

  const word = value.toLowerCase();
  // XHTML writes a flag with its own name as the value, and frameworks write `true` or `false`.
  if (words?.includes(word) || (isFlag && [name, 'true', 'false'].includes(word))) return word;
  if (words && words.length > 2) refuseMarkup(`There is no ${name} ${quote(word)}.${didYouMean(word, words)}`);
  const choices = [...(isFlag && !words?.includes('true') ? ['no value'] : []), ...(words ?? []).map((each) => `"${each}"`)];
  refuseMarkup(`"${name}" takes ${isFlag ? '' : 'only '}${choices.join(' or ')}, not ${quote(value)}.`);
}

/** Whether a flag is on. `otherwise` is the answer when the attribute is absent. */
export function isOn(element: MarkupElement, name: string, otherwise = false): boolean {
  const value = element.getAttribute(name);
  return value === null ? otherwise : value.trim().toLowerCase() !== 'false';
}

/** Whether an element is shown only while the tag around it is in one state. */
export function isStateSlot(element: MarkupElement): boolean {
  return (STATES as readonly (string | null)[]).includes(unmasked(element).getAttribute('slot'));
}

/** The name of the slots to show, of those that a tag has. A state with no slot of its own falls back on another's. */
export function shownSlot(slotted: readonly MarkupElement[], state: string, isEmpty: boolean, isKnown: boolean): string {
  if (slotted.some((child) => unmasked(child).getAttribute('slot') === state)) return state;
  if (state === 'stale' && !isKnown) return 'loading';
  if (state === 'stale' || state === 'pending' || state === 'conflict') return isEmpty ? 'empty' : 'ready';
  return state === 'denied' ? 'error' : state;
}
