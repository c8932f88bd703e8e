import { decodeText } from '../../src/text/decode.ts';
import { FactlineError, type ErrorCode } from '../../src/text/error.ts';
import { isParsed } from './dom.ts';
import { afterPageChange, busyWith, pageChanged, schedule, type Task } from './queue.ts';

/** The text that a tag holds, or else that of the file in its `src`. The tag is updated when the text has come. */
export class SourceText {
  readonly #host: Element & Task;
  readonly #noun: string;
  readonly #code: ErrorCode;
  #file: { readonly src: string; text?: string; failure?: unknown } | undefined;

  /** `noun` and `code` go into the error for a file that cannot be had. */
  constructor(host: Element & Task, noun: string, code: ErrorCode) {
    this.#host = host;
    this.#noun = noun;
    this.#code = code;
  }

  get failure(): unknown {
    return this.#file?.failure;
  }

  /** There is no text while it is on its way, or after a failure. */
  read(): string | undefined {
    const host = this.#host;
    const src = host.getAttribute('src')?.trim();
    if (src !== this.#file?.src) this.#file = src ? this.#open(src) : undefined;
    if (this.#file) return this.#file.text;
    if (isParsed(host)) return host.textContent;
    afterPageChange(host);
    return undefined;
  }

  #open(src: string): { readonly src: string } {
    const file = { src };
    const fetching = this.#fetch(src).then(
      (text) => Object.assign(file, { text }),
      (failure) => {
        Object.assign(file, { failure });
        addEventListener('online', () => this.#retry(file), { once: true });
      },
    );
    void busyWith(
      this.#host,
      fetching.then(() => (schedule(this.#host), pageChanged())),
    );
    return file;
  }

  async #fetch(url: string): Promise<string> {
    const failed = (reason: string): FactlineError =>
      new FactlineError(this.#code, `The ${this.#noun} could not be fetched (${reason}). Check its address.`);
    const response = await fetch(url).catch(() => Promise.reject(failed('no answer came')));
    if (!response.ok) throw failed(`status ${response.status}`);
    const text = decodeText(await response.arrayBuffer(), this.#code);
    // Many hosts answer every unknown address with the front page.
    if (/^\s*</.test(text)) throw failed('the answer is a page of HTML');
    return text;
  }

  #retry(file: object): void {
    if (this.#file !== file) return;
    this.#file = undefined;
    schedule(this.#host);
  }
}
