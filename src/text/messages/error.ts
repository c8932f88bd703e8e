import { messageOf, type ErrorCode, type FactlineError } from '../error.ts';
import { ownSentence, topic, type Message, type WordedError, type Wording } from './message.ts';

/** What a visitor reads in place of an error's own message, which is for the developer. */
export const ERROR = topic('error', {
  denied: 'You do not have access to this.',
  ended: 'Your access to this has ended.',
  refused: 'You are not allowed to make this change.',
  signIn: 'Sign in to continue.',
  revoked: 'This device was revoked.',
  insecure: 'Accounts need a secure context. Open the page over HTTPS or on localhost.',
  unreachable: 'The server cannot be reached. Check your connection.',
  limit: 'A limit has been reached. Try again later.',
  unsent: 'This device has changes that are not sent yet. Try again once they are.',
  storageFull: 'Storage full: free some space on this device, then try again.',
  storageBlocked: 'Storage is blocked by another tab. Close the other tabs of this site.',
  storageFailed: 'This device’s storage failed. Try again, or reload the page.',
  storageOff:
    'This browser’s storage will not open, so nothing is kept on this device. Allow this site to store data, and reload.',
  storageCorrupt: 'Some of the data on this device is damaged, and cannot be read.',
  newerFormat: 'This site has been updated. Reload the page.',
  other: 'Something went wrong. Try again, or reload the page.',
});

const BY_CODE: Partial<Record<ErrorCode, Message>> = {
  denied: ERROR.denied,
  refused: ERROR.refused,
  'no-user': ERROR.signIn,
  unauthenticated: ERROR.signIn,
  unreachable: ERROR.unreachable,
  'limit-exceeded': ERROR.limit,
  'unsent-facts': ERROR.unsent,
  'storage-full': ERROR.storageFull,
  'storage-blocked': ERROR.storageBlocked,
  'storage-failed': ERROR.storageFailed,
  'storage-corrupt': ERROR.storageCorrupt,
  'newer-format': ERROR.newerFormat,
};

/** A page with one of these mistakes works for nobody, so its author is the one who reads the message. */
const MISTAKE = /^invalid-(markup|path|model|specification|option|fact)$/;

/**
 * What a visitor is told of an error. The replicator answers in English, so its sentences for visitors are known by their
 * text: `sentences` are those that it may have sent.
 */
export function explain(error: unknown, sentences: readonly Message[] = []): Wording {
  const { code, wording, sentence, cause } = Object(error) as Partial<FactlineError & WordedError & { sentence: string }>;
  if (sentence) return ownSentence(sentence);
  const text = messageOf(error);
  return (
    wording ??
    (cause as WordedError | undefined)?.wording ??
    [ERROR.revoked, ERROR.ended, ...sentences].find(({ english }) => text.includes(english as string)) ??
    BY_CODE[code!] ??
    (MISTAKE.test(code!) ? text : ERROR.other)
  );
}
