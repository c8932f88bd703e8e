// A message is something that Factline says to a visitor. It has a key, by which a catalogue gives it in another language.

import { FactlineError, type ErrorCode } from '../error.ts';
import { intl } from '../locale.ts';

/** A text with `{placeholders}`. One that has a `{count}` may have a form for each of its language's plural categories. */
export type MessageText = string | ({ readonly other: string } & { readonly [Category in Intl.LDMLPluralRule]?: string });

export type Catalogue = ReadonlyMap<string, MessageText>;

/** A list is joined with "or". */
export type MessageValues = Readonly<Record<string, Wording | number | readonly Wording[]>>;

export interface Message {
  readonly key: string;
  readonly english: MessageText;
  readonly values?: MessageValues;
}

/** A message, or a text that is shown as it is. */
export type Wording = Message | string;

export const PLACEHOLDER = /\{(\w+)\}/g;

/** The messages of one topic. Each topic has a file, so that its words load with the code that says them. */
export function topic<Name extends string>(prefix: string, texts: Record<Name, MessageText>): Record<Name, Message> {
  const messages = Object.entries(texts).map(([name, english]) => [name, { key: `${prefix}.${name}`, english }]);
  return Object.fromEntries(messages) as Record<Name, Message>;
}

/** A sentence of the site's own, such as a policy's `else`. A catalogue may translate it, with the sentence as the key. */
export function ownSentence(sentence: string): Message {
  return { key: sentence, english: sentence };
}

/** A message with the values of its placeholders. */
export function filled(message: Message, values: MessageValues | undefined): Message {
  return values ? { ...message, values } : message;
}

/** Finds a message's text, and the language that it is in. With no answer, the message is said in English. */
export type Translator = (key: string) => readonly [text: MessageText, language: string] | undefined;

/** Values are put in once and never read again, so a user's text that looks like a placeholder stays text. */
export function wordsOf(wording: Wording, translate?: Translator): string {
  if (typeof wording === 'string') return wording;
  const { key, english, values = {} } = wording;
  const [text, language] = translate?.(key) ?? [english, 'en'];
  const form = typeof text === 'string' ? text : (text[intl(Intl.PluralRules, language, {}).select(+values.count)] ?? text.other);
  return form.replace(PLACEHOLDER, (placeholder, name: string) => {
    const value = Object.hasOwn(values, name) ? values[name] : placeholder;
    if (typeof value === 'number') return intl(Intl.NumberFormat, language, {}).format(value);
    const items = [value].flat().map((item) => wordsOf(item, translate));
    return items.length === 1 ? items[0] : intl(Intl.ListFormat, language, { type: 'disjunction' }).format(items);
  });
}

/** An error that knows what to tell a visitor. */
export type WordedError = Error & { readonly wording?: Wording };

export function worded<Kind extends Error>(error: Kind, wording: Wording): Kind {
  return Object.defineProperty(error, 'wording', { value: wording });
}

/** An error whose message is meant for the visitor. Scripts get it in English. */
export function visitorError(code: ErrorCode, wording: Wording, cause?: unknown): FactlineError {
  return worded(new FactlineError(code, wordsOf(wording), cause === undefined ? {} : { cause }), wording);
}
