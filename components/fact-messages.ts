import { catalogueLanguage } from '../src/markup/messages.ts';
import type { readCatalogue } from '../src/text/messages/catalogue.ts';
import { isActive } from './context/tag-context.ts';
import { BaseElement } from './element/base-element.ts';
import { markupMistake, mistakeIn, replaceError } from './element/errors.ts';
import { notLoaded } from './element/lazy-element.ts';
import { busyWith, schedule } from './element/queue.ts';
import { SourceText } from './element/source-text.ts';
import { setTranslation } from './messages/say.ts';
import { observeAround } from './page/mutations.ts';

const MISTAKES_TOLD = 5;

/** Factline's words in one language, as its text or from a file. It serves the whole page. */
export class FactMessages extends BaseElement {
  declare src: string | null;
  readonly #source = new SourceText(this, 'catalogue', 'invalid-markup');
  /** The reader knows every message, so it loads on demand. This is an error if it did not. */
  #reader: typeof readCatalogue | 'loading' | Error | undefined;
  #last: (ReturnType<typeof readCatalogue> & { readonly text: string }) | undefined;
  #error: Error | undefined;

  /** What is wrong with the catalogue. Its other messages are used all the same. */
  get error(): Error | undefined {
    this.signal.track();
    return this.#error;
  }

  override connectedCallback(): void {
    super.connectedCallback();
    schedule(this);
  }

  override disconnectedCallback(): void {
    super.disconnectedCallback();
    schedule(this);
  }

  /** @internal */
  contentChanged(): void {
    schedule(this);
  }

  protected override updated(): void {
    const former = this.#error;
    let language: string | undefined;
    this.#error = undefined;
    if (isActive(this)) {
      observeAround(this);
      try {
        language = catalogueLanguage(this);
        this.signal.set(this, this.#read() ? 'ready' : 'loading');
      } catch (mistake) {
        this.#error = mistakeIn(this, mistake);
        this.signal.set(this, 'error');
      }
    }
    setTranslation(this, language, language ? this.#last?.catalogue : undefined);
    replaceError(this, former, this.#error, 'error');
  }

  /** Returns whether the catalogue has been read, and throws its mistakes. */
  #read(): boolean {
    const text = this.#source.read();
    const reader = (this.#reader ??= this.#loadReader());
    if (text !== this.#last?.text) {
      this.#last = text !== undefined && typeof reader === 'function' ? { ...reader(text), text } : undefined;
    }
    if (this.#source.failure) throw this.#source.failure;
    if (reader instanceof Error) throw reader;
    const mistakes = this.#last?.mistakes.map(({ message }) => message) ?? [];
    if (mistakes.length > MISTAKES_TOLD) mistakes.splice(MISTAKES_TOLD, Infinity, '"factline check" lists the rest.');
    if (mistakes.length > 0) throw markupMistake(mistakes.join(' '));
    return Boolean(this.#last);
  }

  #loadReader(): 'loading' {
    const settle = (reader?: typeof readCatalogue | Error): void => {
      this.#reader = reader;
      schedule(this);
    };
    const loading = import('../src/text/messages/catalogue.ts').then(
      ({ readCatalogue }) => settle(readCatalogue),
      (cause) => {
        settle(notLoaded(cause));
        addEventListener('online', () => settle(), { once: true });
      },
    );
    void busyWith(this, loading);
    return 'loading';
  }
}
