// All the messages, and the reading of a catalogue that gives them in another language. A page loads this only for a
// `<fact-messages>`.

import { adviceOnStray, messageOf, quote } from '../error.ts';
import { isJsonObject, strayIn } from '../json.ts';
import { didYouMean } from '../nearest-name.ts';
import { ACCOUNT } from './account.ts';
import { CONFLICT } from './conflict.ts';
import { COPY } from './copy.ts';
import { ERROR } from './error.ts';
import { FILE } from './file.ts';
import { FORM } from './form.ts';
import { LIST } from './list.ts';
import { PLACEHOLDER, type Catalogue, type Message, type MessageText } from './message.ts';
import { MOVE } from './move.ts';
import { SIGN_IN } from './sign-in.ts';
import { REFUSED, UNSAVED } from './status-panel.ts';
import { STATUS } from './status.ts';

/** After a change to any of these, `npm run messages` rewrites messages/en.json. Give messages/de.json the same keys. */
const TOPICS: readonly Record<string, Message>[] = [
  FORM,
  FILE,
  ERROR,
  CONFLICT,
  LIST,
  MOVE,
  COPY,
  STATUS,
  REFUSED,
  UNSAVED,
  ACCOUNT,
  SIGN_IN,
];

export const ENGLISH: Catalogue = new Map(TOPICS.flatMap(Object.values).map(({ key, english }: Message) => [key, english]));

const PLURAL_CATEGORIES = ['zero', 'one', 'two', 'few', 'many', 'other'];

/** Unlike a message's key, a sentence has a space, a last stop or letters beyond ASCII. */
const OWN_SENTENCE = /[^!-~]|[.!?]$/;

export interface CatalogueMistake {
  /** There is none if the whole text is at fault. */
  readonly key?: string;
  readonly message: string;
}

export function placeholdersOf(text: MessageText): Set<string> {
  const forms = typeof text === 'string' ? [text] : Object.values(text);
  return new Set(forms.flatMap((form) => [...form.matchAll(PLACEHOLDER)].map(([, name]) => name)));
}

function mistakeInForm(form: unknown, known: ReadonlySet<string>): string | undefined {
  if (typeof form !== 'string') return 'must be a text in double quotes.';
  if (!form.trim()) return 'is empty. Translate it, or leave it out to have it in English.';
  const stray = /\{[^{}]*\}|[{}]/.exec(form.replace(PLACEHOLDER, (whole, name: string) => (known.has(name) ? '' : whole)))?.[0];
  const offered = [...known].map((name) => `{${name}}`).join(', ') || 'none';
  return stray && `has ${quote(stray)}, which is not one of its placeholders. It has ${offered}.`;
}

function mistakeInEntry(key: string, text: unknown): string | undefined {
  const english = ENGLISH.get(key);
  if (english === undefined) {
    if (OWN_SENTENCE.test(key.replace(/\p{Cf}/gu, '').trim())) return mistakeInForm(text, placeholdersOf(key));
    const inTopic = [...ENGLISH.keys()].find((known) => known.startsWith(`${key}.`));
    return `is not the key of a message.${inTopic ? ` Write each key whole, as in "${inTopic}".` : didYouMean(key, ENGLISH.keys())}`;
  }
  const known = placeholdersOf(english);
  if (!isJsonObject(text)) return mistakeInForm(text, known);
  if (!known.has('count')) return 'has no {count}, so it takes one text and no plural forms.';
  const odd = Object.keys(text).find((category) => !PLURAL_CATEGORIES.includes(category));
  if (odd !== undefined) return `has the form ${quote(odd)}. The plural forms are ${PLURAL_CATEGORIES.join(', ')}.`;
  if (!('other' in text)) return 'needs the form "other".';
  return Object.values(text)
    .map((form) => mistakeInForm(form, known))
    .find(Boolean);
}

/** An entry with a mistake is left out, and the others count. */
export function readCatalogue(text: string): { catalogue: Catalogue; mistakes: CatalogueMistake[] } {
  const catalogue = new Map<string, MessageText>();
  const mistakes: CatalogueMistake[] = [];
  if (!text.trim()) {
    const message = 'The catalogue is empty. Write a JSON object of messages in the tag, or in a file that its "src" names.';
    return { catalogue, mistakes: [{ message }] };
  }
  let entries: unknown;
  try {
    entries = JSON.parse(text);
  } catch (error) {
    const advice = adviceOnStray(strayIn(text)) || ' Look for a missing quote, and for a comma too few or too many.';
    return { catalogue, mistakes: [{ message: `The catalogue is not JSON (${messageOf(error)}).${advice}` }] };
  }
  if (!isJsonObject(entries)) {
    return { catalogue, mistakes: [{ message: 'A catalogue is one JSON object, as in { "status.offline": "Offline." }.' }] };
  }
  for (const [key, entry] of Object.entries(entries)) {
    const mistake = mistakeInEntry(key, entry);
    if (mistake) mistakes.push({ key, message: `${quote(key)} ${mistake}` });
    else catalogue.set(key, entry as MessageText);
  }
  return { catalogue, mistakes };
}
