import { topic } from './message.ts';

/** The one line of `<fact-status>`. */
export const STATUS = topic('status', {
  local: 'On this device only',
  connecting: 'Connecting…',
  synced: 'Up to date',
  sending: 'Sending {count}…',
  waiting: '{count} waiting to be sent',
  offline: 'Offline.',
  paused: 'Sending is paused. A limit has been reached, so your changes wait on this device.',
  refused: { one: '{count} change was refused.', other: '{count} changes were refused.' },
  ended: 'Your access has ended.',
  signedOut: 'Signed out. {reason}',
});
