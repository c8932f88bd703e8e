/** Marks a Factline replicator. It never changes, because release 0.1.0 takes any other number for a stock server. */
export const PROTOCOL_VERSION = 1;

/** The version of the conversation. A device and a replicator talk only if they have the same one. */
export const CONVERSATION_VERSION = 2;

/** Asks `OPTIONS /save` for a description. A stock server ignores it, and answers 204. */
export const DESCRIPTION_TYPE = 'application/x-factline+json';

/** The limits that a client must split its work to fit. */
export interface ClientLimits {
  readonly factBytes: number;
  /** One HTTP body, or one WebSocket message. */
  readonly requestBytes: number;
  readonly specificationBytes: number;
  /** Watches that one connection may have open at once. */
  readonly feeds: number;
}

/** What a Factline replicator says of itself, to anyone. */
export interface ReplicatorDescription {
  readonly factline: number;
  /** It is absent in a replicator of release 0.1.0, whose version is 1. */
  readonly conversation?: number;
  /** The replicator's clock, in milliseconds since 1970. */
  readonly time: number;
  /** The `aud` of device tokens. Absent when it takes no device keys: then no such token may be sent. */
  readonly audience?: string;
  /** It applies no policies. */
  readonly open: boolean;
  /** It answers callers who have no token. */
  readonly anonymous: boolean;
  /** The longest silence on a healthy connection, in milliseconds. */
  readonly heartbeat: number;
  readonly limits: ClientLimits;
  /** The types that are shared with anyone who knows a guid. As ancestors, their facts may come by hash alone. */
  readonly unlisted?: readonly string[];
  /** The types whose `allow` rules have an `if`, so that a page waits for the answer to such a write. */
  readonly conditional?: readonly string[];
  /** It is always empty. Without it, release 0.1.0 would take the replicator for a stock server and send it its writes. */
  readonly purge?: readonly never[];
}

export function isDescription(value: unknown): value is ReplicatorDescription {
  const { factline, time, heartbeat, limits } = Object(value) as Partial<ReplicatorDescription>;
  return factline === PROTOCOL_VERSION && time! > 0 && heartbeat! > 0 && Object(limits).requestBytes > 0;
}
