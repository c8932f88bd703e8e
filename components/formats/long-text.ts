// Puts the pieces of a long text into the page.

import { PIECE_LENGTH, piecesOf } from '../../src/markup/long-text.ts';

/** Has the browser skip a block with so many characters until it first nears the screen. From then on it is an ordinary block. */
export function deferLayout(block: HTMLElement, length: number): void {
  block.style.contentVisibility = 'auto';
  block.style.containIntrinsicBlockSize = `${Math.ceil(length / 80)}lh`;
  // Thousands of accents fit on one line. If such blocks were that low, they would all come near the screen in turn.
  if (length > 1000) block.style.minBlockSize = `${Math.floor(length / 500)}lh`;
  block.addEventListener('contentvisibilityautostatechange', (event) => {
    if (!(event as ContentVisibilityAutoStateChangeEvent).skipped) block.style.contentVisibility = '';
  });
}

/** A block for one piece. It is a `<span>`, so that it may stand wherever text may. */
export function createPiece(): HTMLElement {
  const piece = document.createElement('span');
  piece.style.display = 'block';
  return piece;
}

/** A text of any length as nodes. A short one is a single text node. */
export function renderText(text: string): Node {
  if (text.length <= PIECE_LENGTH) return new Text(text);
  const fragment = new DocumentFragment();
  for (const part of piecesOf(text)) {
    const piece = createPiece();
    piece.append(part);
    if (fragment.firstChild) deferLayout(piece, part.length);
    fragment.append(piece);
  }
  return fragment;
}
