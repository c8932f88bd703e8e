import { conditionalTypes, type Policy, publishedRules, unlistedTypes } from '../../policy/rules.ts';
import { CONVERSATION_VERSION, PROTOCOL_VERSION, type ReplicatorDescription } from '../../protocol/description.ts';
import { messageOf } from '../../text/error.ts';
import { claiming, type MemoryClaim, type MemoryPool, type PieceStore, type ReplicatorCore } from '../core/contract.ts';
import { DEFAULT_CORE_LIMITS, openCore } from '../core/core.ts';
import type { RowStore } from '../core/store/store.ts';
import type { ServiceContext } from './context.ts';
import { Conversation } from './conversation.ts';
import type { IncomingRequest, Output, HttpReply } from './http.ts';
import { failureReply } from './failure.ts';
import { FormerFeeds } from './former-feeds.ts';
import { Sessions } from './sessions.ts';
import type { Authenticator } from './identity.ts';
import { DEFAULT_LIMITS, type Limits } from './limits.ts';
import type { Log } from './log.ts';
import { memoryPools, claimText } from './memory.ts';
import { Origins } from './origins.ts';
import { StorageQuota } from './quotas.ts';
import { route, routeOf } from './router.ts';

export interface ServiceOptions {
  /** The service closes it. */
  readonly store: RowStore;
  /** Holds the bytes of files. Without one, they are in the store. */
  readonly pieces?: PieceStore | undefined;
  /** Without one, the replicator is open. */
  readonly policy?: Policy | undefined;
  readonly identity: (core: ReplicatorCore) => Authenticator | Promise<Authenticator>;
  readonly limits?: Limits;
  readonly origins?: Origins;
  readonly log?: Log;
}

const ON_EVERY_REPLY = {
  'Cache-Control': 'no-store',
  'X-Content-Type-Options': 'nosniff',
  'Access-Control-Expose-Headers': 'Factline-Error, Retry-After',
};

/** The same request, whose body takes its memory from the claim. */
function withClaimedBody(request: IncomingRequest, claim: MemoryClaim, limits: Limits): IncomingRequest {
  async function text(mostBytes: number): Promise<string> {
    const body = await request.text(mostBytes, (bytes) => claim.take(bytes));
    claimText(claim, body, limits);
    return body;
  }
  return { ...request, text };
}

/** A whole replicator, apart from how requests reach it. It runs in Node and in a page alike. */
export class Service {
  readonly policy: Policy | undefined;
  readonly #context: Omit<ServiceContext, 'memory'>;
  readonly #memory: MemoryPool;
  readonly #origins: Origins;
  readonly #underWay = new Set<Promise<HttpReply>>();

  private constructor(context: Omit<ServiceContext, 'memory'>, memory: MemoryPool, origins: Origins, policy: Policy | undefined) {
    this.policy = policy;
    this.#context = context;
    this.#memory = memory;
    this.#origins = origins;
  }

  static async open(options: ServiceOptions): Promise<Service> {
    const { store, policy, limits = DEFAULT_LIMITS, origins = new Origins(), log = () => undefined } = options;
    // A tighter limit on queries must not turn saves away.
    const ruleRows = Math.max(limits.rows, DEFAULT_CORE_LIMITS.ruleRows);
    const memory = memoryPools(limits);
    const core = await openCore({
      store,
      pieces: options.pieces,
      policy,
      memory,
      limits: { rows: limits.rows, milliseconds: limits.querySeconds * 1000, ruleRows, indexBytes: limits.memoryBytes / 2 },
      onError: (error) => log({ level: 'error', event: 'failure', message: messageOf(error) }),
      onProgress: (done, total) => log({ level: 'info', event: 'applying-policy', done, total }),
    });
    let identity: Authenticator;
    try {
      identity = await options.identity(core);
    } catch (error) {
      await core.close();
      throw error;
    }
    void core.files.sweep();
    const { factBytes, requestBytes, specificationBytes, feeds } = limits;
    const [unlisted, conditional] = policy ? [unlistedTypes(policy), conditionalTypes(policy)] : [[], []];
    const description = {
      factline: PROTOCOL_VERSION,
      conversation: CONVERSATION_VERSION,
      audience: identity.devices?.audience,
      open: !policy,
      anonymous: identity.anonymous,
      heartbeat: limits.heartbeatSeconds * 1000,
      limits: { factBytes, requestBytes, specificationBytes, feeds },
      ...(unlisted.length > 0 && { unlisted }),
      ...(conditional.length > 0 && { conditional }),
      purge: [],
    };
    const describe: ServiceContext['describe'] = () => ({ ...description, time: Date.now() });
    const sessions = new Sessions(identity, limits, !policy);
    const quota = new StorageQuota(limits, policy, log);
    const formerFeeds = new FormerFeeds(core, policy, log);
    const rules = policy ? publishedRules(policy) : null;
    const context = { core, rules, identity, sessions, quota, formerFeeds, limits, log, describe, rememberedFacts: { count: 0 } };
    return new Service(context, memory.work, origins, policy);
  }

  /** Never rejects. A streamed body must be given an output, even one that is closed already. */
  async handle(request: IncomingRequest): Promise<HttpReply> {
    const start = performance.now();
    const answering = this.#answer(request).catch((error) => failureReply(error, this.#context.log));
    this.#underWay.add(answering);
    const reply = await answering;
    this.#underWay.delete(answering);
    return this.#finish(request, reply, performance.now() - start);
  }

  /** The reply to a request that is turned away before it is handled. */
  refuse(request: IncomingRequest, error: unknown): HttpReply {
    return this.#finish(request, failureReply(error, this.#context.log), 0);
  }

  /** Counts a request for a WebSocket. Returns an error if the socket must not be opened. */
  checkSocket(request: IncomingRequest): unknown {
    try {
      this.#origins.check(request);
      this.#context.sessions.count(request);
      return undefined;
    } catch (error) {
      return error;
    }
  }

  /** Starts the conversation on a socket. Give it each message that arrives. */
  converse(address: string, output: Output): Conversation {
    this.#context.log({ level: 'info', event: 'socket', address });
    return this.converseWithin(address, output);
  }

  /** The same for a caller in this process, who has no socket to log. */
  converseWithin(address: string, output: Output): Conversation {
    return new Conversation({ ...this.#context, memory: this.#memory.account(address) }, address, output);
  }

  describe(): ReplicatorDescription {
    return this.#context.describe();
  }

  /** The number of the store's latest commit, by whichever process. */
  async lastCommit(): Promise<number> {
    return (await this.#context.core.statesOf(undefined, [])).at.commit;
  }

  /** Ends streams and sockets, refuses new requests, and resolves once those under way have their answers. */
  async drain(): Promise<void> {
    this.#context.sessions.close();
    await Promise.all(this.#underWay);
  }

  /** Finishes the saves that have reached the store, and closes it. */
  close(): Promise<void> {
    this.#context.sessions.close();
    return this.#context.core.close();
  }

  /** Logs the request, and adds the headers that every reply has. */
  #finish(request: IncomingRequest, reply: HttpReply, milliseconds: number): HttpReply {
    const { method, address } = request;
    const { status, headers } = reply;
    const path = routeOf(request.path)?.name;
    if (status >= 400 || (method !== 'OPTIONS' && path !== '/health')) {
      const [code, ms] = [headers?.['Factline-Error'], Math.round(milliseconds)];
      this.#context.log({ level: 'info', event: 'request', method, path, status, code, ms, address });
    }
    return { ...reply, headers: { ...ON_EVERY_REPLY, ...this.#origins.headers(request), ...headers } };
  }

  async #answer(request: IncomingRequest): Promise<HttpReply> {
    this.#origins.check(request);
    const memory = this.#memory.account(request.address);
    const { limits } = this.#context;
    return claiming(memory, (claim) => route({ ...this.#context, memory, claim }, withClaimedBody(request, claim, limits)));
  }
}
