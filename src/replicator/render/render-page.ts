// Renders one page: goes through its tags again whenever an answer has come, until none is missing.

import { setImmediate as nextTurn } from 'node:timers/promises';
import { CARRIED } from '../../markup/marks.ts';
import { MOST_CARRIED } from '../../protocol/frames.ts';
import type { Service } from '../service/service.ts';
import { PageAnswers, BoundPlace } from './answers.ts';
import { firstDifference, HtmlElement, readHtml, writeHtml } from './html.ts';
import { type FeedReading, Stranger } from './stranger.ts';
import { Pass, type Rendering } from './tags.ts';

/** A page carries at most so many characters of facts. A device downloads the rest. */
const MOST_CARRIED_TEXT = 200_000;

export interface RenderedHtml {
  readonly html: string;
  readonly status: 200 | 404;
  /** All that it has read, by which the cache can tell whether it still holds. */
  readonly readings: readonly FeedReading[];
  readonly readsClock: boolean;
}

export type PageToRender = Omit<Rendering, 'answers' | 'page'>;

/** The fields of the page's facts, which a device then need not download. They come last, so as not to hold up the first paint. */
function carriedBlock({ fields }: Stranger): HtmlElement[] {
  let room = MOST_CARRIED_TEXT;
  const entries = [...fields].filter(([, each]) => {
    const { length } = JSON.stringify(each);
    return length > '{}'.length && length <= room && (room -= length) >= 0;
  });
  const source = JSON.stringify(Object.fromEntries(entries.slice(0, MOST_CARRIED))).replaceAll('<', '\\u003c');
  const attributes = Object.entries({ type: 'application/json', [CARRIED]: '' });
  return entries.length > 0 ? [new HtmlElement('script', attributes, [{ source }])] : [];
}

/** Rejects with the reason if the page cannot be rendered, or not within so many milliseconds. */
export async function renderPage(
  service: Service,
  address: string,
  page: PageToRender,
  milliseconds: number,
): Promise<RenderedHtml> {
  let failure: string | undefined;
  let wake = (): void => {};
  const fail = (reason: string): void => {
    failure ??= reason;
    wake();
  };
  const stranger = new Stranger(service, address, fail);
  const answers = new PageAnswers(stranger.client, page, () => wake());
  const timer = setTimeout(fail, milliseconds, 'It takes too long.');
  const rendering = { ...page, answers, page: new BoundPlace() };
  stranger.client.modules.set(page, page.model);
  try {
    for (;;) {
      const changed = new Promise<void>((resolve) => (wake = resolve));
      answers.isWaiting = false;
      const pass = new Pass(rendering);
      if (!answers.isWaiting) return finish(pass, stranger, answers);
      await changed;
      // The answers that come in one turn share a pass.
      await nextTurn();
      if (failure) throw new Error(failure);
    }
  } finally {
    clearTimeout(timer);
    answers.stop();
    void stranger.client.close();
  }
}

function finish({ document, isMissing, hasRelativeTime }: Pass, stranger: Stranger, answers: PageAnswers): RenderedHtml {
  const body = document.children[0].children.at(-1)!;
  body.nodes.push(...carriedBlock(stranger));
  const html = writeHtml(document);
  const broken = firstDifference(document, readHtml(html));
  if (broken) throw new Error(`HTML does not allow what is rendered in a <${broken.localName}>, so a browser would move it.`);
  return {
    html,
    status: isMissing ? 404 : 200,
    readings: [...stranger.readings],
    readsClock: hasRelativeTime || answers.readsClock,
  };
}
