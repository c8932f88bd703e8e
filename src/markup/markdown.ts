// Reads markdown into a tree of elements. A page loads this file when it first needs it.
//
// markdown-it only parses. The elements are made here from its tokens, so a value is never read as HTML.

import Slugger from 'github-slugger';
import MarkdownIt, { type Env, type Token } from 'markdown-it';
import { PIECE_LENGTH, piecesOf } from './long-text.ts';
import { isSafeUrl } from './urls.ts';

export type MarkdownNode = MarkdownElement | string;

export interface MarkdownElement {
  /** A `span` is one piece of a long text, and is laid out as a block. */
  readonly name: string;
  readonly attributes: Record<string, string>;
  readonly children: MarkdownNode[];
  /** How many characters it holds, if it need not be laid out until it nears the screen. */
  deferred?: number;
  /** Whether it needs a width meanwhile. With none, all the long cells of a row would be on the screen at once. */
  isWide?: boolean;
}

/** Anyone may write markdown. With this before each id, a heading cannot pose as one of the page's own elements. */
export const HEADING_PREFIX = 'user-content-';
const LONGEST_HEADING_NAME = 200;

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

const elementOf = (name: string, attributes = {}, children: MarkdownNode[] = []): MarkdownElement => ({
  name,
  attributes,
  children,
});

function append(parent: MarkdownElement, child: MarkdownElement): MarkdownElement {
  parent.children.push(child);
  return child;
}

function textIn(node: MarkdownNode): string {
  return typeof node === 'string' ? node : node.children.map(textIn).join('');
}

function elementsUnder({ children }: MarkdownElement): MarkdownElement[] {
  return children.flatMap((child) => (typeof child === 'string' ? [] : [child, ...elementsUnder(child)]));
}

/** Gives the headings the ids that GitHub would, and points the text's own links at them. */
function linkHeadings(root: MarkdownElement): void {
  const [slugger, elements, ids] = [new Slugger(), elementsUnder(root), new Map<string, string>()];
  for (const heading of elements.filter(({ name }) => /^h\d$/.test(name))) {
    const name = slugger.slug(textIn(heading).trim().slice(0, LONGEST_HEADING_NAME));
    // The parser has percent-encoded the addresses of links.
    ids.set(`#${encodeURIComponent(name).toLowerCase()}`, (heading.attributes.id = HEADING_PREFIX + name));
  }
  for (const { attributes } of elements) {
    const id = ids.get(attributes.href?.toLowerCase());
    if (id) attributes.href = `#${id}`;
  }
}

class TreeBuilder {
  readonly #budget = new Budget();
  /** How many characters have been placed so far. */
  #length = 0;

  build(text: string): MarkdownNode[] {
    const open = [elementOf('')];
    this.#budget.spend((text.match(BARE_ADDRESS)?.length ?? 0) * 2 * STEPS_PER_ELEMENT);
    const tokens = parser.parse(text, { budget: this.#budget });
    tokens.forEach((token, index) => {
      // The paragraphs of a tight list have no element.
      if (token.hidden) return;
      if (token.nesting < 0) return void open.pop();
      if (token.type === 'inline') return this.#fillInline(open.at(-1)!, token, tokens[index - 2]?.type === 'list_item_open');
      const element = append(open.at(-1)!, this.#create(token));
      if (token.nesting > 0) open.push(element);
      else if (token.tag === 'code') this.#fillCode(element, token);
    });
    linkHeadings(open[0]);
    return open[0].children;
  }

  #create({ tag, attrs, block }: Token): MarkdownElement {
    this.#budget.spend(tag === 'img' ? STEPS_PER_PICTURE : STEPS_PER_ELEMENT);
    const element = elementOf(tag === 's' ? 'del' : tag === 'code' && block ? 'pre' : tag);
    for (const [name, given] of attrs ?? []) {
      const value = String(given);
      if (name === 'style') element.attributes.align = value.replace('text-align:', '');
      else if ((name !== 'href' && name !== 'src') || isSafeUrl(name, value)) element.attributes[name] = value;
    }
    return element;
  }

  #fillCode(pre: MarkdownElement, { content, info }: Token): void {
    const [language] = info.trim().split(/\s/, 1);
    const texts = piecesOf(content);
    const pieces = texts.map((text, index) => ({
      ...elementOf('span', {}, [text]),
      ...(index > 0 && { deferred: text.length }),
    }));
    append(pre, elementOf('code', language ? { class: `language-${language}` } : {}, texts.length > 1 ? pieces : texts));
    this.#place(pre, Math.min(content.length, PIECE_LENGTH));
  }

  #fillInline(block: MarkdownElement, { children, content }: Token, startsItem: boolean): void {
    const tokens = children!;
    const mark = startsItem && TASK_MARK.exec(content);
    const isTask = mark && tokens[0].content.startsWith(mark[0]);
    if (isTask) tokens[0].content = tokens[0].content.slice(mark[0].length - 1);
    const pieces = this.#piecesOf(tokens);
    if (isTask) {
      // A task's box has no label of its own, and a screen reader needs one.
      const label = textIn(pieces[0].span).trim();
      const box = { type: 'checkbox', disabled: '', ...(mark[1] !== ' ' && { checked: '' }), 'aria-label': label };
      pieces[0].span.children.unshift(elementOf('input', box));
    }
    // A table is laid out again whenever one of its cells is, and browsers can only skip a block inside a cell.
    const isCell = /^t[dh]$/.test(block.name);
    if (isCell) this.#budget.spend(content.length);
    const isLateCell = isCell && this.#length > EAGER_LENGTH;
    const isApart = pieces.length > 1 || isLateCell;
    for (const { span, length } of pieces) {
      block.children.push(...(isApart ? [span] : span.children));
      span.isWide = isLateCell && length > 80;
      this.#place(isApart ? span : block, length);
    }
  }

  /** The content of a paragraph. One that is too long goes on in a further piece, inside the same emphasis and links. */
  #piecesOf(tokens: Token[]): { span: MarkdownElement; length: number }[] {
    let piece = { span: elementOf('span'), length: 0 };
    const pieces = [piece];
    let open = [piece.span];
    const makeRoom = (length: number): MarkdownElement => {
      if (piece.length + length > PIECE_LENGTH) {
        pieces.push((piece = { span: elementOf('span'), length: 0 }));
        let parent = piece.span;
        open = [parent, ...open.slice(1).map(({ name, attributes }) => (parent = append(parent, elementOf(name, attributes))))];
      }
      piece.length += length;
      return open.at(-1)!;
    };
    for (const token of tokens) {
      this.#budget.spend(1, open.length);
      if (token.nesting < 0) open.pop();
      else if (token.nesting > 0) open.push(append(open.at(-1)!, this.#create(token)));
      else if (token.type === 'hardbreak') append(makeRoom(1), this.#create(token));
      else if (token.type === 'image') {
        const [alt] = piecesOf(parser.renderer.renderInlineAsText(token.children!, parser.options, {}));
        append(makeRoom(alt.length), this.#create(token)).attributes.alt = alt;
      } else {
        for (const text of piecesOf(token.type === 'softbreak' ? '\n' : token.content)) {
          const parent = makeRoom(text.length);
          (token.type === 'code_inline' ? append(parent, this.#create(token)) : parent).children.push(text);
        }
      }
    }
    return pieces;
  }

  #place(block: MarkdownElement, length: number): void {
    if (this.#length > EAGER_LENGTH) block.deferred = length;
    this.#length += length;
  }
}

/** There is no tree for a text that is too long or too complex, which is then shown as plain text. */
export function readMarkdown(text: string): MarkdownNode[] | undefined {
  try {
    return text.length <= LONGEST_MARKDOWN ? new TreeBuilder().build(text) : undefined;
  } catch (error) {
    if (error instanceof TooComplex) return undefined;
    throw error;
  }
}
