// A browser takes seconds to lay out some long texts: the time grows with the square of a paragraph's length if it mixes
// directions or piles up accents. So a long text is shown in pieces, and each is laid out only when it nears the screen.

/** The most characters that are laid out as one paragraph. The slowest such piece takes about 30 ms. */
export const PIECE_LENGTH = 4000;

/** Splits a text after a line if it can, or else after a word, and never inside a character. */
export function piecesOf(text: string): string[] {
  const pieces: string[] = [];
  let start = 0;
  while (text.length - start > PIECE_LENGTH) {
    const most = text.slice(start, start + PIECE_LENGTH);
    const gap = ['\n', ' '].map((space) => most.lastIndexOf(space) + 1).find((end) => end > PIECE_LENGTH / 2);
    pieces.push(gap ? most.slice(0, gap) : most.replace(/[\ud800-\udbff]$/, ''));
    start += pieces.at(-1)!.length;
  }
  return [...pieces, text.slice(start)];
}

/** For places that cannot hold pieces, such as a tooltip or an `<option>`. */
export function shortened(text: string): string {
  return text.length > PIECE_LENGTH ? `${piecesOf(text.slice(0, PIECE_LENGTH + 1))[0]}…` : text;
}
