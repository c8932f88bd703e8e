import type { ClientFrame, ServerFrame } from '../../protocol/frames.ts';
import type { SyncTask } from '../task.ts';

/** A message of up to so many bytes gets through any proxy. */
export const SAFE_MESSAGE_BYTES = 60_000;

/** Sends frames of the conversation. The first is `hello`. */
export type Transport = (frames: readonly ClientFrame[]) => void;

/** A transport lasts as long as `task`. If it breaks, it ends the task with the reason. */
export interface TransportOptions {
  readonly task: SyncTask;
  /** The replicator's base URL, with no slash at the end. */
  readonly url: string;
  /** Takes the replicator's frames in the order of arrival. Never throws. */
  readonly onFrames: (frames: readonly ServerFrame[]) => void;
}
