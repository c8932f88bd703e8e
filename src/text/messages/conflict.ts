import { topic } from './message.ts';

/** What `<fact-conflict>` says. */
export const CONFLICT = topic('conflict', {
  label: 'This was changed in more than one place. Choose the version to keep.',
  keep: 'Keep',
  merge: 'Merge the changes',
  wholeText: 'Whole text',
  empty: '(empty)',
  yes: 'yes',
  no: 'no',
  file: 'a file of {size}',
  picture: 'a picture of {size}',
});
