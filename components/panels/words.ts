import { readersText } from '../formats/format.ts';

/** A number with its noun, as in "1 fact" and "41,002 facts". */
export function counted(count: number, noun: string): string {
  return `${count.toLocaleString('en')} ${noun}${count === 1 ? '' : 's'}`;
}

/** The text on one line, cut to at most `longest` characters. */
export function shortened(text: string, longest: number): string {
  const characters = [...text.slice(0, 4 * longest).replace(/\s+/g, ' ')];
  const fits = characters.length <= longest && text.length <= 4 * longest;
  return fits ? characters.join('') : `${characters.slice(0, longest - 1).join('')}…`;
}

/** The values of a fact's fields, by which its writer may know it. */
export function gistOf(values: Iterable<unknown>, longest: number): string {
  const plain = [...values].filter((value) => value !== null && value !== '' && typeof value !== 'object');
  return shortened(plain.map((value) => readersText(value).slice(0, 4 * longest)).join(', '), longest);
}
