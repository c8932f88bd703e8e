import { topic } from './message.ts';

/** Why a file cannot be opened. */
export const FILE = topic('file', {
  offline: 'This file is not on this device. Try again when online.',
  notArrived: 'This file has not arrived yet. Try again later.',
  notShared: 'This file is not shared with you.',
  damaged: 'This file arrived damaged. Try again.',
});
