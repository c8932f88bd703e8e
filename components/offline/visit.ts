/** The name of the service worker's file, which the build puts beside factline.js. */
export const WORKER_FILE = 'factline-worker.js';

/** What a page tells the service worker about itself. */
export interface Visit {
  readonly url: string;
  /** Whether it has a `<fact-client offline>` now. The worker does not know this of a page that it only sees open. */
  readonly asks?: boolean;
  /** What it has loaded and links to, which its markup may not show if a framework has made the page. */
  readonly files?: readonly string[];
  readonly links?: readonly string[];
}
