// The conversation between a device and a Factline replicator. docs/protocol.md tells it in order.

import { isWellFormedReference } from '../fact/check-record.ts';
import type { FactReference } from '../fact/record.ts';
import type { PublishedRule } from '../specification/path/permission.ts';
import { type ErrorCode, FactlineError, quote } from '../text/error.ts';
import type { ReplicatorDescription } from './description.ts';
import { areFactStates, areFactsToCheck, type FactStates, type FactsToCheck } from './fact-state.ts';
import type { PackedFact } from './packed-facts.ts';
import type { Secret } from './secret.ts';
import { isWindowAnswer, type WindowAnswer, type WindowRequest } from './window.ts';

/** Proof that a commit is durable. The random id tells it from a commit of the same number after a restore. */
export interface Receipt {
  readonly commit: number;
  readonly id: string;
}

/** The first frame. Sent again, it renews the token; the user must stay the same. */
export interface Hello {
  readonly kind: 'hello';
  /** `CONVERSATION_VERSION`. Any other gets an error with `retryAfter`, so that the device keeps its outbox. */
  readonly version: number;
  readonly token?: string;
  /** The latest receipt that this device holds. If the replicator does not know it, it answers `restored`. */
  readonly receipt?: Receipt;
  /** What these open is part of the caller's share on this connection. */
  readonly secrets?: readonly Secret[];
  /** The `rowId` of each fact whose fields came with the page. The replicator may send `true` in the place of those fields. */
  readonly carried?: readonly string[];
}

export const MOST_CARRIED = 500;

/** Asks for the facts that a specification needs, and its givens. Answered by `facts` frames, or `error`. */
export interface Watch {
  readonly kind: 'watch';
  /** Chosen by the client, and not in use by another open request of this connection. */
  readonly id: number;
  /** In Jinaga's language, with no declarations. */
  readonly specification?: string;
  /** In the place of a specification, it asks only for what a page shows. */
  readonly window?: WindowRequest;
  /** One for each given, in order. */
  readonly given: readonly FactReference[];
  /** The last one stored for this specification, these givens and this user. It covers all their feeds. */
  readonly bookmark?: string;
  /** Goes on until `stop`. Otherwise it ends with the first frame that is `current`. */
  readonly live?: boolean;
  /** If more than a page of facts or `LARGE` bytes are due at once, none is sent, and the watch ends with an error that `isLarge`. */
  readonly whileSmall?: boolean;
}

export interface Stop {
  readonly kind: 'stop';
  readonly id: number;
}

/** All or nothing, and safe to repeat. Saves of one connection apply in order. Answered by `saved`, or `error`. */
export interface Save {
  readonly kind: 'save';
  readonly id: number;
  readonly facts: readonly PackedFact[];
  /** For sending again after `restored`: what is refused is skipped with its successors, and the rest is stored. */
  readonly salvage?: boolean;
  /**
   * For sending again after `restored`: versions that the device knows to be replaced, as pairs of positions in `facts`.
   * `by` is the newest version of the same owner that the device holds, which may be `version` itself. A pair counts
   * if the caller may write a version with the predecessors of `by`. Any other is ignored.
   */
  readonly replaced?: readonly (readonly [version: number, by: number])[];
}

/** Asks for facts with their ancestors, except through `prior`. Answered by `facts` frames up to a `current` one, or `error`. */
export interface Load {
  readonly kind: 'load';
  readonly id: number;
  readonly references: readonly FactReference[];
}

/** Asks for the fact that a secret opens. Answered by one `facts` frame, which names that fact or is empty, or by `error`. */
export interface Find {
  readonly kind: 'find';
  readonly id: number;
  readonly secret: Secret;
}

/** Asks for the `allow` rules. Answered by `rules`, or `error`. */
export interface AskRules {
  readonly kind: 'rules';
  readonly id: number;
}

/** Asks which facts the device should check. Answered at once by `notices`, and if `live` again whenever there is news. */
export interface AskNotices {
  readonly kind: 'notices';
  readonly id: number;
  /** The cursor of the last notice that the device has handled. */
  readonly since?: string;
  readonly live?: boolean;
}

/** Asks for the states of some facts, at most `MOST_CHECKED`. Answered by `checked`, or `error`. */
export interface Check {
  readonly kind: 'check';
  readonly id: number;
  /** The latest commit that the device has seen in any frame. If the replicator lacks it, it sends `restored` first. */
  readonly receipt?: Receipt;
  /** For each type, the first `PREFIX_LENGTH` characters of each fact's hash, one after the other. */
  readonly facts: Readonly<Record<string, string>>;
}

/** Sent by the replicator at each heartbeat, and at once in answer to a client's own. */
export interface Beat {
  readonly kind: 'beat';
}

export type ClientFrame = Hello | Watch | Stop | Save | Load | Find | AskRules | AskNotices | Check | Beat;

/** Answers each `hello`. */
export interface Welcome {
  readonly kind: 'welcome';
  readonly description: ReplicatorDescription;
  /** The caller's `publicKey`; absent for an anonymous one. For a linked device it is not the device's own key. */
  readonly user?: string;
  /** When the connection ends unless the token is renewed, in milliseconds by the replicator's clock. */
  readonly expires?: number;
  /** The revision of a device user's account. When it changes, the welcome is sent again. */
  readonly account?: string;
}

/** A type of a feed that the rules do not bring to this caller. `reason` holds the line that would. */
export interface MissingType {
  readonly type: string;
  readonly reason: string;
}

/** Explains why a feed may bring less than a view needs. */
export interface Decision {
  /** `denied`: no rule could deliver its rows, and `reason` holds the line that would. `reactive`: not admitted now. */
  readonly decision: 'authorized' | 'denied' | 'reactive';
  readonly reason: string;
  /** With `reactive`: the caller was admitted to a given of the feed once, and that grant has ended. */
  readonly ended?: boolean;
  /** Types that no rule could share with this caller. A view that shows, counts or requires their facts is denied. */
  readonly unshared?: readonly MissingType[];
  /**
   * Types of which neither facts nor verdicts would reach this caller, for some row of the feed. A view is denied if it
   * has a condition on one of them that passes when there is no such fact, as `[!.Deleted]` does.
   */
  readonly untold?: readonly MissingType[];
}

/**
 * A page of facts. Those that it only names were sent earlier, or are older than the bookmark. A device that lacks
 * one asks for it with `load`, and stores no later bookmark of this watch until it has it.
 */
export interface Facts {
  readonly kind: 'facts';
  readonly id: number;
  readonly facts: readonly PackedFact[];
  /** The commit that the frame reflects. A replicator always gives it, and a stock server has none. */
  readonly at?: Receipt;
  /** By position in `facts`. A fact that is sent whole and has no state here has the default state. */
  readonly states?: FactStates;
  /** Good once the facts of this frame, and of all earlier frames of the connection, are stored. */
  readonly bookmark?: string;
  /** Nothing more remains for now. */
  readonly current?: boolean;
  /** Only on a `current` frame of a watch, where its absence means authorized, with no type missing. */
  readonly decision?: Decision;
  /** On each `current` frame of a window. */
  readonly window?: WindowAnswer;
}

export interface Saved {
  readonly kind: 'saved';
  readonly id: number;
  readonly receipt: Receipt;
  /** After `salvage`: the facts that the rules refused, and their successors. */
  readonly skipped?: readonly FactReference[];
  /** Positions in the save's `facts` of those that were dropped, because they or an ancestor of theirs are purged. */
  readonly purged?: readonly number[];
  /** Positions of facts that the device should check, since they may be withdrawn or replaced already. */
  readonly check?: readonly number[];
}

export interface Notices {
  readonly kind: 'notices';
  readonly id: number;
  /** The `since` of a later request. It is good once the states of the facts in `check` are stored. */
  readonly cursor: string;
  readonly at: Receipt;
  /** It is absent when there is nothing to check. */
  readonly check?: FactsToCheck;
}

export interface Checked {
  readonly kind: 'checked';
  readonly id: number;
  readonly at: Receipt;
  /** By type, and by the index of the fact among those of its type. Any other fact has the default state. */
  readonly states: Readonly<Record<string, FactStates>>;
}

export interface Rules {
  readonly kind: 'rules';
  readonly id: number;
  /** It is `null` if the replicator applies no policy. */
  readonly rules: readonly PublishedRule[] | null;
}

/** A receipt, bookmark or cursor names a commit that the replicator lacks. Watches start again by themselves. */
export interface Restored {
  readonly kind: 'restored';
}

/** Ends the request `id`; with no `id`, the connection. */
export interface Failure {
  readonly kind: 'error';
  readonly id?: number;
  readonly code: ErrorCode;
  readonly message: string;
  /** With `refused`: what the policy says to the visitor, after `else`. The message is then the same. */
  readonly sentence?: string;
  /** With `missing-predecessor`: send the save again with these whole, and their ancestors. */
  readonly missing?: readonly FactReference[];
  /** The same request may succeed after so many milliseconds. A save that fails with this is not refused. */
  readonly retryAfter?: number;
  /** Only when a save is over a storage quota. A save of removals is still accepted, and `isRemoval` needs these types. */
  readonly removalTypes?: readonly string[];
  /** Only for a watch that is wanted `whileSmall`. */
  readonly isLarge?: boolean;
}

export type ServerFrame = Welcome | Facts | Saved | Notices | Checked | Rules | Restored | Failure | Beat;

/** A WebSocket message and an HTTP body are alike: one or more frames, each a line of JSON. */
export function writeFrames(frames: readonly (ClientFrame | ServerFrame)[]): string {
  return frames.map((frame) => `${JSON.stringify(frame)}\n`).join('');
}

export function isReceipt(value: unknown): value is Receipt {
  const { commit, id } = Object(value) as Partial<Receipt>;
  return Number.isSafeInteger(commit) && typeof id === 'string' && /^[\w-]{0,100}$/.test(id);
}

const isText = (value: unknown): boolean => typeof value === 'string';
const arePositions = (list: readonly unknown[] = []): boolean => list.every(Number.isSafeInteger);
const areReferences = (list: readonly unknown[] = []): boolean => list.every(isWellFormedReference);

/** Checks what a device stores or computes with, since one wrong receipt or state would spoil every later connection. */
function isSound(frame: ServerFrame): boolean {
  switch (frame.kind) {
    case 'welcome':
      return isText(frame.user ?? '') && Number.isFinite(frame.expires ?? 0);
    case 'facts':
      return (!frame.at || isReceipt(frame.at)) && areFactStates(frame.states) && (!frame.window || isWindowAnswer(frame.window));
    case 'notices':
      return isText(frame.cursor) && isReceipt(frame.at) && areFactsToCheck(frame.check);
    case 'checked':
      return isReceipt(frame.at) && Object.values(frame.states).every((states) => areFactStates(states));
    case 'rules':
      return frame.rules === null || frame.rules.every(({ type, by }) => isText(type) && !!by);
    case 'saved':
      return isReceipt(frame.receipt) && areReferences(frame.skipped) && arePositions(frame.purged) && arePositions(frame.check);
    case 'error':
      return (
        isText(frame.code) &&
        isText(frame.message) &&
        isText(frame.sentence ?? '') &&
        Number.isFinite(frame.retryAfter ?? 0) &&
        areReferences(frame.missing) &&
        (frame.removalTypes ?? []).every(isText)
      );
    default:
      return isText(frame.kind);
  }
}

/** The caller checks `facts` with `unpackFacts`, and ignores kinds and ids that it does not know. */
export function readServerFrames(text: string): ServerFrame[] {
  return text
    .split('\n')
    .filter((line) => line.trim())
    .map((line) => {
      try {
        const frame = JSON.parse(line) as ServerFrame;
        if (isSound(frame)) return frame;
      } catch {
        // Reported below, like JSON that is no frame.
      }
      throw new FactlineError('unreachable', `The replicator's answer is not a frame: ${quote(line)}.`);
    });
}
