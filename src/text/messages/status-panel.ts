import { topic } from './message.ts';

/** The list of refused writes. */
export const REFUSED = topic('refused', {
  title: 'Refused changes',
  tooLarge: 'This change is too large.',
  buildsOnRefused: 'It builds on a write that was refused.',
  notAccepted: 'This change was not accepted.',
  more: { one: 'and {count} more entry', other: 'and {count} more entries' },
  showMore: 'Show more',
  retry: 'Retry',
  retryAll: 'Retry all',
  export: 'Export',
  exportAll: 'Export all',
  discard: 'Discard',
  discardAll: 'Discard all',
  discarded: { one: 'Discarded {count} change.', other: 'Discarded {count} changes.' },
  undo: 'Undo',
  close: 'Close',
});

/** The note that an account is only in this browser. */
export const UNSAVED = topic('unsaved', {
  onlyHere: 'Your account is only in this browser.',
  mayBeErased: 'Your account is only in this browser, which may erase it.',
  title: 'Your account',
  download: 'Download a copy',
  secure: 'Secure it',
  close: 'Close',
});
