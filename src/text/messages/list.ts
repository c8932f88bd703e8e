import { topic } from './message.ts';

/** What the export of a `<fact-list>` says. */
export const LIST = topic('list', {
  notWhole: 'This cannot be exported yet, because not all of it has reached this device. Try again when online.',
});
