import type { Client } from '../../src/client/index.ts';
import { ERROR, explain } from '../../src/text/messages/error.ts';
import { filled, type Message } from '../../src/text/messages/message.ts';
import { STATUS } from '../../src/text/messages/status.ts';
import type { State } from '../element/state.ts';
import { logCause, say } from '../messages/say.ts';

const STATES = {
  storage: 'error',
  refused: 'denied',
  'signed-out': 'denied',
  offline: 'stale',
  ended: 'denied',
  connecting: 'stale',
  sending: 'pending',
  synced: 'ready',
  local: 'ready',
} as const;

/** The values of a `<fact-status>`'s `status`. */
export type SyncStatus = keyof typeof STATES;

const ROUTINE: Partial<Record<SyncStatus, Message>> = {
  local: STATUS.local,
  connecting: STATUS.connecting,
  synced: STATUS.synced,
};

export interface StatusSummary {
  readonly status: SyncStatus;
  readonly state: State;
  /** What has gone wrong. It seldom changes, so a screen reader announces it. */
  readonly problem: string;
  /** The rest of the line, which may change with every write. */
  readonly routine: string;
}

/** What has yet to be sent. Facts go first, so files are named as being sent only after them. */
function unsentWords(facts: number, files: number, isSending: boolean): Message | undefined {
  if (facts > 0 && (isSending || files === 0)) return filled(isSending ? STATUS.sending : STATUS.waiting, { count: facts });
  if (files === 0) return undefined;
  return filled(isSending ? STATUS.sendingFiles : facts > 0 ? STATUS.waitingBoth : STATUS.waitingFiles, { count: files });
}

/** A client's status in words, in the language of an element. */
export function summarize({ status: signals, device }: Client, element: Element): StatusSummary {
  const connection = signals.connection.get();
  const storageError = signals.storage.get();
  const refused = signals.refused.get();
  const pending = signals.pending.get();
  const [files, fileError] = [signals.pendingFiles.get(), signals.fileError.get()];
  const standing = device.views.standing.get();
  const online = standing === 'ended' ? standing : pending + files ? 'sending' : standing === 'behind' ? 'connecting' : 'synced';
  const link = connection === 'online' ? online : connection === 'unauthenticated' ? 'signed-out' : connection;
  const status = storageError ? 'storage' : refused.length || fileError?.code === 'refused' ? 'refused' : link;
  const connectionError = signals.connectionError.get();
  // A device that is over a quota has a connection, so "Offline." would not explain why its writes wait.
  const isPaused = link === 'offline' && connectionError?.code === 'limit-exceeded';
  for (const cause of [storageError, fileError, (isPaused || link === 'signed-out') && connectionError])
    if (cause) logCause(cause);
  const problem = [
    storageError && explain(storageError),
    refused.length > 0 && filled(STATUS.refused, { count: refused.length }),
    fileError && (fileError.code === 'refused' ? STATUS.fileRefused : STATUS.filesPaused),
    link === 'offline' && (isPaused ? STATUS.paused : STATUS.offline),
    standing === 'ended' && STATUS.ended,
    link === 'signed-out' && filled(STATUS.signedOut, { reason: connectionError ? explain(connectionError) : ERROR.signIn }),
  ]
    .flatMap((wording) => (wording ? say(element, wording) : []))
    .join(' ');
  const routine = say(
    element,
    unsentWords(pending, files, link === 'sending' && (pending > 0 || !fileError)) ?? ROUTINE[status] ?? '',
  );
  return { status, state: STATES[status], problem, routine: problem && routine ? ` ${routine}` : routine };
}
