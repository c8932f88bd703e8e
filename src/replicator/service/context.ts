import type { ReplicatorDescription } from '../../protocol/description.ts';
import type { Rules } from '../../protocol/frames.ts';
import type { MemoryAccount, MemoryClaim, ReplicatorCore } from '../core/contract.ts';
import type { IncomingRequest, HttpReply } from './http.ts';
import type { FormerFeeds } from './former-feeds.ts';
import type { Sessions } from './sessions.ts';
import type { Authenticator, Visitor } from './identity.ts';
import type { Limits } from './limits.ts';
import type { Log } from './log.ts';
import type { StorageQuota } from './quotas.ts';

/** What a request or a conversation works with. All but `memory` is shared by the whole replicator. */
export interface ServiceContext {
  readonly core: ReplicatorCore;
  readonly identity: Authenticator;
  readonly sessions: Sessions;
  readonly quota: StorageQuota;
  readonly formerFeeds: FormerFeeds;
  readonly limits: Limits;
  readonly log: Log;
  readonly memory: MemoryAccount;
  /** How many sent facts all connections remember together. */
  readonly rememberedFacts: { count: number };
  readonly rules: Rules['rules'];
  describe(): ReplicatorDescription;
}

/** The claim holds the memory of the request's body and facts until the reply is ready. */
export interface RequestContext extends ServiceContext {
  readonly claim: MemoryClaim;
}

/** Answers a caller who has been admitted. `id` is the last part of a path such as `/feeds/<id>`. */
export type RouteHandler = (
  context: RequestContext,
  request: IncomingRequest,
  visitor: Visitor,
  id: string,
) => Promise<HttpReply>;
