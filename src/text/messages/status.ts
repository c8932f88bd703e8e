import { topic } from './message.ts';

/** The one line of `<fact-status>`. */
export const STATUS = topic('status', {
  local: 'On this device only',
  connecting: 'Connecting…',
  synced: 'Up to date',
  sending: 'Sending {count}…',
  waiting: '{count} waiting to be sent',
  sendingFiles: { one: 'Sending {count} file…', other: 'Sending {count} files…' },
  waitingFiles: { one: '{count} file waiting to be sent', other: '{count} files waiting to be sent' },
  waitingBoth: { one: 'Changes and {count} file waiting to be sent', other: 'Changes and {count} files waiting to be sent' },
  filesPaused: 'A limit has been reached, so your files wait on this device.',
  fileRefused: 'A file was refused, and is only on this device.',
  offline: 'Offline.',
  paused: 'Sending is paused. A limit has been reached, so your changes wait on this device.',
  refused: { one: '{count} change was refused.', other: '{count} changes were refused.' },
  ended: 'Your access has ended.',
  signedOut: 'Signed out. {reason}',
});
