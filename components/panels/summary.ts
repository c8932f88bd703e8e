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

/** A client's status in words, in the language of an element. */
export function summarize({ status: signals, device }: Client, element: Element): StatusSummary {
  const connection = signals.connection.get();
  const storageError = signals.storage.get();
  const refused = signals.refused.get();
  const pending = signals.pending.get();
  const standing = device.views.standing.get();
  const online = standing === 'ended' ? standing : pending ? 'sending' : standing === 'behind' ? 'connecting' : 'synced';
  const link = connection === 'online' ? online : connection === 'unauthenticated' ? 'signed-out' : connection;
  const status = storageError ? 'storage' : refused.length ? 'refused' : link;
  const connectionError = signals.connectionError.get();
  // A device that is over a quota has a connection, so "Offline." would not explain why its writes wait.
  const isPaused = link === 'offline' && connectionError?.code === 'limit-exceeded';
  for (const cause of [storageError, (isPaused || link === 'signed-out') && connectionError]) if (cause) logCause(cause);
  const problem = [
    storageError && explain(storageError),
    refused.length > 0 && filled(STATUS.refused, { count: refused.length }),
    link === 'offline' && (isPaused ? STATUS.paused : STATUS.offline),
    standing === 'ended' && STATUS.ended,
    link === 'signed-out' && filled(STATUS.signedOut, { reason: connectionError ? explain(connectionError) : ERROR.signIn }),
  ]
    .flatMap((wording) => (wording ? say(element, wording) : []))
    .join(' ');
  const routine = say(element, link === 'sending' ? STATUS.sending : pending ? STATUS.waiting : (ROUTINE[status] ?? ''), {
    count: pending,
  });
  return { status, state: STATES[status], problem, routine: problem && routine ? ` ${routine}` : routine };
}
