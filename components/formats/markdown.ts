// Shows markdown. This file is loaded when a page first needs it.
//
// markdown-it only parses. The elements are made here from its tokens, so a value is never read as HTML.

import MarkdownIt, { type Env, type Token } from 'markdown-it';
import { isSafeUrl } from '../page/binding-safety.ts';
import { linkHeadings } from './heading-links.ts';
import { createPiece, deferLayout, PIECE_LENGTH, piecesOf, renderText } from './long-text.ts';

const LONGEST_MARKDOWN = 250_000;
const DEEPEST_NESTING = 40;
/** So many characters are laid out at once. What follows them waits until it nears the screen. */
const EAGER_LENGTH = 10_000;

/**
 * Parsers take quadratic time on some texts, and a short table can ask for a million cells. So the work is counted in
 * steps of the parser, and a text that needs more than these is shown as plain text, on every device alike.
 */
const MOST_STEPS = 150_000;
const STEPS_PER_TOKEN = 4;
const STEPS_PER_ELEMENT = 24;
const STEPS_PER_PICTURE = 150;

class TooComplex extends Error {}

class Budget {
  #left = MOST_STEPS;

  spend(steps: number, depth = 0): void {
    this.#left -= steps;
    if (this.#left < 0 || depth > DEEPEST_NESTING) throw new TooComplex();
  }
}

const budgetOf = (env: Env): Budget => env.budget as Budget;

/** A rule that matches nothing. The parser tries it first, at each line or sign that it looks at. */
function countStep({ env, level }: { env: Env; level: number }): boolean {
  budgetOf(env).spend(1, level);
  return false;
}

// At its own limit of nesting the parser would drop text, so ours comes first.
const parser = new MarkdownIt({ linkify: true, maxNesting: 2 * DEEPEST_NESTING });
parser.block.ruler.before('table', 'count', countStep, { alt: ['paragraph', 'reference', 'blockquote', 'list'] });
parser.inline.ruler.before('text', 'count', countStep);
parser.block.State = class extends parser.block.State {
  override push(type: string, tag: string, nesting: Token['nesting']): Token {
    budgetOf(this.env).spend(STEPS_PER_TOKEN);
    return super.push(type, tag, nesting);
  }
};
parser.inline.State = class extends parser.inline.State {
  override push(type: string, tag: string, nesting: Token['nesting']): Token {
    budgetOf(this.env).spend(STEPS_PER_TOKEN);
    return super.push(type, tag, nesting);
  }
};
// URLs are judged when they are set, by the same rules as in bindings.
parser.validateLink = () => true;
// GitHub also links an address that starts with "www.". What follows is checked as if it came after "http://".
parser.linkify.add('www.', {
  validate: (text, start, linkify) => Math.max(0, linkify.testSchemaAt(`//${text.slice(start, start + 2000)}`, 'http:', 0) - 2),
  normalize: (match) => void (match.url = `http://${match.url}`),
});

/** The search for bare addresses has no place to count in, so whatever might be one is paid for beforehand. */
const BARE_ADDRESS = /@|:\/\/|www\./gi;
const TASK_MARK = /^\[([ xX])\] +/;

class Renderer {
  readonly #budget = new Budget();
  /** How many characters have been placed so far. */
  #length = 0;

  render(text: string): DocumentFragment {
    const fragment = new DocumentFragment();
    const open: HTMLElement[] = [];
    this.#budget.spend((text.match(BARE_ADDRESS)?.length ?? 0) * 2 * STEPS_PER_ELEMENT);
    const tokens = parser.parse(text, { budget: this.#budget });
    tokens.forEach((token, index) => {
      // The paragraphs of a tight list have no element.
      if (token.hidden) return;
      if (token.nesting < 0) return void open.pop();
      if (token.type === 'inline') return this.#fillInline(open.at(-1)!, token, tokens[index - 2]?.type === 'list_item_open');
      const element = this.#create(token);
      (open.at(-1) ?? fragment).append(element);
      if (token.nesting > 0) open.push(element);
      else if (token.tag === 'code') this.#fillCode(element, token);
    });
    linkHeadings(fragment);
    return fragment;
  }

  #create({ tag, attrs, block }: Token): HTMLElement {
    this.#budget.spend(tag === 'img' ? STEPS_PER_PICTURE : STEPS_PER_ELEMENT);
    const element = document.createElement(tag === 's' ? 'del' : tag === 'code' && block ? 'pre' : tag);
    for (const [name, given] of attrs ?? []) {
      const value = String(given);
      if (name === 'style') element.setAttribute('align', value.replace('text-align:', ''));
      else if ((name !== 'href' && name !== 'src') || isSafeUrl(name, value)) element.setAttribute(name, value);
    }
    return element;
  }

  #fillCode(pre: HTMLElement, { content, info }: Token): void {
    const code = pre.appendChild(document.createElement('code'));
    const [language] = info.trim().split(/\s/, 1);
    if (language) code.className = `language-${language}`;
    code.append(renderText(content));
    this.#place(pre, Math.min(content.length, PIECE_LENGTH));
  }

  #fillInline(block: HTMLElement, { children, content }: Token, startsItem: boolean): void {
    const tokens = children!;
    const mark = startsItem && TASK_MARK.exec(content);
    const isTask = mark && tokens[0].content.startsWith(mark[0]);
    if (isTask) tokens[0].content = tokens[0].content.slice(mark[0].length - 1);
    const pieces = this.#piecesOf(tokens);
    if (isTask) {
      const box = Object.assign(document.createElement('input'), { type: 'checkbox', disabled: true });
      box.defaultChecked = mark[1] !== ' ';
      // A task's box has no label of its own, and a screen reader needs one.
      box.ariaLabel = pieces[0].nodes.textContent.trim();
      pieces[0].nodes.prepend(box);
    }
    // A table is laid out again whenever one of its cells is, and browsers can only skip a block inside a cell.
    const isCell = block instanceof HTMLTableCellElement;
    if (isCell) this.#budget.spend(content.length);
    const isLateCell = isCell && this.#length > EAGER_LENGTH;
    for (const { nodes, length } of pieces) {
      const holder = pieces.length > 1 || isLateCell ? block.appendChild(createPiece()) : block;
      holder.append(nodes);
      // With no width, all the long cells of a row would be on the screen at once.
      if (isLateCell && length > 80) holder.style.containIntrinsicInlineSize = '80ch';
      this.#place(holder, length);
    }
  }

  /** The content of a paragraph. One that is too long goes on in a further piece, inside the same emphasis and links. */
  #piecesOf(tokens: Token[]): { nodes: DocumentFragment; length: number }[] {
    let piece = { nodes: new DocumentFragment(), length: 0 };
    const pieces = [piece];
    let open: Node[] = [piece.nodes];
    const makeRoom = (length: number): Node => {
      if (piece.length + length > PIECE_LENGTH) {
        pieces.push((piece = { nodes: new DocumentFragment(), length: 0 }));
        let parent: Node = piece.nodes;
        open = [parent, ...open.slice(1).map((element) => (parent = parent.appendChild(element.cloneNode())))];
      }
      piece.length += length;
      return open.at(-1)!;
    };
    for (const token of tokens) {
      this.#budget.spend(1, open.length);
      if (token.nesting < 0) open.pop();
      else if (token.nesting > 0) open.push(open.at(-1)!.appendChild(this.#create(token)));
      else if (token.type === 'hardbreak') makeRoom(1).appendChild(this.#create(token));
      else if (token.type === 'image') {
        const [alt] = piecesOf(parser.renderer.renderInlineAsText(token.children!, parser.options, {}));
        makeRoom(alt.length).appendChild(Object.assign(this.#create(token), { alt }));
      } else {
        for (const text of piecesOf(token.type === 'softbreak' ? '\n' : token.content)) {
          const parent = makeRoom(text.length);
          (token.type === 'code_inline' ? parent.appendChild(this.#create(token)) : parent).appendChild(new Text(text));
        }
      }
    }
    return pieces;
  }

  #place(block: HTMLElement, length: number): void {
    if (this.#length > EAGER_LENGTH) deferLayout(block, length);
    this.#length += length;
  }
}

export function renderMarkdown(text: string): Node {
  try {
    if (text.length <= LONGEST_MARKDOWN) return new Renderer().render(text);
  } catch (error) {
    if (!(error instanceof TooComplex)) throw error;
  }
  const paragraph = document.createElement('p');
  paragraph.style.whiteSpace = 'pre-wrap';
  paragraph.append(renderText(text));
  return paragraph;
}
