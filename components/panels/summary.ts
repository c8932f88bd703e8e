import type { Client, Status } from '../../src/client/index.ts';
import type { State } from '../element/state.ts';

/** A device that is over a quota has a connection, so "Offline." would not explain why its writes wait. */
function offlineText({ connectionError }: Status): string {
  const error = connectionError.get();
  return error?.code === 'limit-exceeded' ? `Sending is paused. ${error.message}` : 'Offline.';
}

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

const ROUTINE_TEXTS: Partial<Record<SyncStatus, string>> = {
  local: 'On this device only',
  connecting: 'Connecting…',
  synced: 'Up to date',
};

export interface StatusSummary {
  readonly status: SyncStatus;
  readonly state: State;
  /** What has gone wrong. It seldom changes, so a screen reader announces it. */
  readonly problem: string;
  /** The rest of the line, which may change with every write. */
  readonly routine: string;
}

/** A client's status in words. `withReason` adds why the first write was refused. */
export function summarize({ status: signals, device }: Client, withReason: boolean): StatusSummary {
  const connection = signals.connection.get();
  const storageError = signals.storage.get();
  const refused = signals.refused.get();
  const pending = signals.pending.get();
  const standing = device.views.standing.get();
  const online = standing === 'ended' ? standing : pending ? 'sending' : standing === 'behind' ? 'connecting' : 'synced';
  const link = connection === 'online' ? online : connection === 'unauthenticated' ? 'signed-out' : connection;
  const status = storageError ? 'storage' : refused.length ? 'refused' : link;
  const problem = [
    storageError?.message,
    refused.length && `${refused.length} ${refused.length > 1 ? 'changes were' : 'change was'} refused.`,
    withReason && refused[0]?.reason,
    link === 'offline' && offlineText(signals),
    standing === 'ended' && 'Your access has ended.',
    link === 'signed-out' && `Signed out. ${signals.connectionError.get()?.message ?? ''}`,
  ]
    .filter(Boolean)
    .join(' ');
  const routine =
    link === 'sending' ? `Sending ${pending}…` : pending ? `${pending} waiting to be sent` : (ROUTINE_TEXTS[status] ?? '');
  return { status, state: STATES[status], problem, routine: problem && routine ? ` ${routine}` : routine };
}
