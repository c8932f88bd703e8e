import { topic } from './message.ts';

/** What a button with `command="--copy"` says. */
export const COPY = topic('copy', {
  done: 'Copied.',
  failed: 'This browser does not let the page copy. Copy it from the browser’s menu.',
});
