// The matching behind `~`. It is the same in every language, since a page's texts need not be in the page's own.

import { withAsciiDigits } from './digits.ts';
import { intl } from './locale.ts';

/**
 * People leave out the accents of the Latin, Greek and Cyrillic alphabets, the vowel points of Arabic, Hebrew and Syriac,
 * and the dot under a borrowed sound in Hindi and Punjabi. All other marks are part of the spelling: the vowels of Indian
 * scripts, Thai tones, the voicing of kana, and the breve of `й` and `ў`.
 */
const OPTIONAL_MARKS =
  /(?<=[\p{sc=Latn}\p{sc=Grek}\p{sc=Cyrl}\p{sc=Arab}\p{sc=Hebr}\p{sc=Syrc}])(?!(?<=\p{sc=Cyrl})\u0306)\p{M}+|\u093c|\u0a3c/gu;

/** Joiners, soft hyphens and marks of direction cannot be seen, and the tatweel only stretches an Arabic word. */
const UNSEEN = /[\p{Default_Ignorable_Code_Point}\u0640]/gu;

/** Keyboards, and phones that correct as one types, give different characters for the same sign. */
const APOSTROPHES = /[‘’‚‛ʻʼ`´′׳]/g;
const QUOTES = /[“”„‟«»″״]/g;
const DASHES = /[\p{Pd}−]/gu;

/** Letters that are typed for one another: Arabic and Persian forms, Hebrew final forms, and Hindi's two nasal signs. */
const USUAL_LETTERS = new Map(
  ['ٱا', 'ىي', 'یي', 'کك', 'ةه', 'ךכ', 'םמ', 'ןנ', 'ףפ', 'ץצ', '\u0901\u0902'].map(([letter, usual]) => [letter, usual]),
);
const OTHER_LETTERS = new RegExp([...USUAL_LETTERS.keys()].join('|'), 'g');

const KATAKANA = /[ァ-ヶ]/g;
const KATAKANA_AFTER_HIRAGANA = 0x60;

const ALPHABET = [...'ABCDEFGHIJKLMNOPQRSTUVWXYZ'];
const spellings = new Map<string, string>();

/** Unicode does not take apart `Œ`, `Ø` or `Ł`, but its collation knows the one or two letters that each stands for. */
function spellInAscii(letter: string): string {
  if (!spellings.has(letter)) {
    const { compare } = intl(Intl.Collator, 'en', { sensitivity: 'base' });
    const first = ALPHABET.findLast((each) => compare(each, letter) <= 0) ?? '';
    spellings.set(letter, [first, ...ALPHABET.map((next) => first + next)].find((each) => !compare(each, letter)) ?? letter);
  }
  return spellings.get(letter)!;
}

/** Normalizing takes quadratic time on a long run of marks, so such a run is cut to a length that no word exceeds. */
function decompose(text: string): string {
  return text.replace(/([\p{M}\uff9e\uff9f]{30})[\p{M}\uff9e\uff9f]+/gu, '$1').normalize('NFKD');
}

/** A text without the differences that a search ignores. It is in upper case, because lower case has two sigmas. */
function fold(text: string): string {
  if (!/[`\x7f-\uffff]/.test(text)) return text.toUpperCase();
  const letters = decompose(text.replace(UNSEEN, '').replace(APOSTROPHES, "'").replace(QUOTES, '"'))
    .replace(OPTIONAL_MARKS, '')
    .toUpperCase()
    .replace(/[^\P{sc=Latn}A-Z]/gu, spellInAscii)
    .replace(OTHER_LETTERS, (letter) => USUAL_LETTERS.get(letter)!)
    .replace(KATAKANA, (kana) => String.fromCharCode(kana.charCodeAt(0) - KATAKANA_AFTER_HIRAGANA))
    .replace(DASHES, '-');
  // The marks that count join their letters again, or else `か` would be found at the start of `が`.
  return withAsciiDigits(letters).normalize('NFC');
}

/** One search is matched against many texts in a row. */
let last = { search: '', words: [''] };

/** Whether each word of a search is somewhere in a text, in any order. The search may leave out apostrophes. */
export function matchesSearch(text: string, search: string): boolean {
  if (search !== last.search) last = { search, words: [...new Set(fold(search).split(/\s+/))] };
  const folded = fold(text);
  const joined = folded.replaceAll("'", '');
  return last.words.every((word) => folded.includes(word) || joined.includes(word));
}
