// Waits for the replicator's answer to a write whose rule has an `if`, since the device cannot tell how that will go.

import type { Client } from '../../src/client/client.ts';
import type { RefusedWrite } from '../../src/client/index.ts';
import type { FactNode } from '../../src/engine/fact-node.ts';
import { FactlineError } from '../../src/text/error.ts';

/** A write that is stored on the device, and is not yet known to be accepted. */
export interface AwaitedWrite {
  /** It resolves to nothing if the write is accepted, and rejects if the client is closed first. */
  readonly refusal: Promise<RefusedWrite | undefined>;
}

/** Call it as soon as the facts are stored. It gives nothing for a write that may count as done. */
export async function awaitedWrite(client: Client, facts: readonly FactNode[]): Promise<AwaitedWrite | undefined> {
  const { refused } = client.status;
  // The same facts may be listed already, from an earlier attempt.
  const earlier = refused.get().at(-1)?.id ?? 0;
  const conditional = await client.device.replication.conditionalTypes();
  if (!facts.some(({ type }) => conditional.includes(type))) return undefined;
  const isOurs = (write: RefusedWrite): boolean =>
    write.id > earlier &&
    write.facts.some((fact) => facts.some(({ type, hash }) => type === fact.type && hash === client.hash(fact)));
  return { refusal: client.device.replication.synced({ withFiles: false }).then(() => refused.get().find(isOurs)) };
}

export function errorOfRefusal({ code, reason, sentence }: RefusedWrite): Error {
  return Object.assign(new FactlineError(code === 'limit-exceeded' ? code : 'refused', reason), { sentence });
}
