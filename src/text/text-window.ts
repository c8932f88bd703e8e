/** A step of a reader that may have to wait: it yields `undefined` whenever the window needs more text. */
export type Waiting<Result, Item = never> = Generator<Item | undefined, Result, void>;

const NOT_SPACE = /\S/g;

/** The part of a text that a reader has not finished with. It lets the same reader work on a whole text and on a stream. */
export class TextWindow {
  text: string;
  /** Where the reader stands in `text`. */
  offset = 0;
  /** Whether `text` reaches the end of the input. */
  isComplete: boolean;
  /** How many lines went before `text`. */
  linesBefore = 0;

  constructor(text: string, isComplete: boolean) {
    this.text = text;
    this.isComplete = isComplete;
  }

  /** Skips white space, and gives the next character without taking it; `''` at the end. */
  *peek(): Waiting<string> {
    for (;;) {
      NOT_SPACE.lastIndex = this.offset;
      this.offset = NOT_SPACE.test(this.text) ? NOT_SPACE.lastIndex - 1 : this.text.length;
      if (this.offset < this.text.length || this.isComplete) return this.text.charAt(this.offset);
      yield;
    }
  }

  /** Waits until `findEnd` gives an offset above 0, and gives that; or else the end of the input. */
  *reach(findEnd: (text: string, offset: number) => number): Waiting<number> {
    for (;;) {
      const end = findEnd(this.text, this.offset);
      if (end > 0 || this.isComplete) return end || this.text.length;
      yield;
    }
  }

  /** Takes the text up to what `reach` gives. */
  *take(findEnd: (text: string, offset: number) => number): Waiting<string> {
    const end = yield* this.reach(findEnd);
    const taken = this.text.slice(this.offset, end);
    this.offset = end;
    return taken;
  }
}
