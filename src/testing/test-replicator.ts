import type { Client } from '../client/index.ts';
import { predecessorsFirst } from '../fact/ancestry.ts';
import { pieceCountOf } from '../fact/file-pieces.ts';
import { fileKeyOf, fileKeysIn } from '../fact/file-value.ts';
import { flatten, isRecord, predecessorsOf, type FactRecord, type FactReference } from '../fact/record.ts';
import { toRecordsOrFile } from '../fact/to-record.ts';
import { createModel, printModel, type ModelModule } from '../model/model.ts';
import { parsePolicy } from '../policy/parse.ts';
import type { Policy } from '../policy/rules.ts';
import type { ArchiveItem, ReplicatorCore } from '../replicator/core/contract.ts';
import { MemoryStore } from '../replicator/memory/memory-store.ts';
import type { Authenticator } from '../replicator/service/identity.ts';
import { trustingIdentity } from '../replicator/service/in-page.ts';
import { readLimits, type LimitOptions } from '../replicator/service/limits.ts';
import { Service } from '../replicator/service/service.ts';
import { pieceOf, valueOf } from '../sync/files/device-files.ts';
import { FactlineError } from '../text/error.ts';
import { onCleanUp } from './clean-up.ts';
import { Line, lines } from './line.ts';

export interface TestReplicatorOptions {
  /** The text of a policy file, or of several, in either form. Without it, anyone may write and read anything. */
  policy?: string | readonly string[];
  /** What the policy's paths need. Its clients have it too, unless they are given their own. */
  model?: ModelModule;
  /** Stored before anyone connects, whatever the policy says. */
  facts?: readonly object[];
  /** As `factline serve --limit` takes them, such as `{ factBytes: '1kB' }`. */
  limits?: LimitOptions;
}

/** A user's name is their key, and their profile's too. */
const identity: Authenticator = {
  ...trustingIdentity,
  async authenticate(token) {
    const { user } = await trustingIdentity.authenticate(token);
    return { user, displayName: String(user.fields.publicKey) };
  },
};

/** The real replicator, in the page and in memory. */
export class TestReplicator {
  /** @internal No request goes there: each client has a line of its own. */
  readonly url = 'https://replicator.invalid/jinaga';
  /** @internal */
  readonly model: ModelModule | undefined;
  readonly #service: Service;
  readonly #core: ReplicatorCore;
  readonly #lines = new Set<Line>();
  #isOnline = true;

  /** @internal */
  constructor(service: Service, core: ReplicatorCore, model: ModelModule | undefined) {
    this.#service = service;
    this.#core = core;
    this.model = model;
  }

  /** Cuts off one client or, with none, all of them and any made later. Await `settled()` to see the effect. */
  goOffline(client?: Client): void {
    this.#setOnline(false, client);
  }

  goOnline(client?: Client): void {
    this.#setOnline(true, client);
  }

  /** Stores facts with their ancestors and files, whatever the policy says, as if others had written them. */
  async seed(facts: readonly object[]): Promise<void> {
    const files = new Map<Blob, string>();
    let read: FactReference[] | Blob;
    while ((read = toRecordsOrFile(facts, files)) instanceof Blob) files.set(read, await valueOf(read));
    const records = predecessorsFirst(read.filter(isRecord), (record) => predecessorsOf(record).filter(isRecord));
    const items = records.map((record): ArchiveItem => ({ kind: 'fact', record: flatten(record) }));
    for (const [blob, value] of files) {
      const file = fileKeyOf(value)!;
      items.push({ kind: 'file', file, facts: records.filter(({ fields }) => fileKeysIn(fields).includes(file)) });
      for (let index = 0; index < pieceCountOf(file); index++)
        items.push({ kind: 'piece', file, index, piece: await pieceOf(blob, index) });
    }
    if (items.length > 0) await this.#core.import([items]);
  }

  /** Every fact that it holds, as records with predecessors first. */
  async export(): Promise<FactRecord[]> {
    const batches: FactRecord[][] = [];
    for await (const items of this.#core.export()) {
      batches.push(items.flatMap((item) => (item.kind === 'fact' ? flatten(item.record) : [])));
    }
    return batches.flat();
  }

  /** @internal The line is up while `open` runs, so that a client knows its user even if it begins offline. */
  async connect(open: (line: Line) => Promise<Client>): Promise<Client> {
    const line = new Line(this.#service, async () => (await this.#core.health()).commit);
    const client = (line.client = await open(line));
    lines.add(line);
    this.#lines.add(line);
    onCleanUp(() => lines.delete(line));
    line.setUp(this.#isOnline);
    return client;
  }

  #setOnline(isOnline: boolean, client: Client | undefined): void {
    const chosen = [...this.#lines].filter((line) => !client || line.client === client);
    if (!client) this.#isOnline = isOnline;
    else if (chosen.length === 0) {
      const message = 'That is no client of this replicator. Make one with createTestClient({ replicator }).';
      throw new FactlineError('invalid-option', message);
    }
    for (const line of chosen) line.setUp(isOnline);
  }
}

function policyOf(policy: string | readonly string[], model: ModelModule = []): Policy {
  const texts = [policy].flat();
  if (texts.some((text) => typeof text !== 'string')) {
    throw new FactlineError('invalid-option', '"policy" must be the text of a policy file, or an array of such texts.');
  }
  const files = texts.map((text, index) => ({ name: `test-${index + 1}.policy`, text }));
  return parsePolicy([{ name: 'test.model', text: printModel(createModel(model)) }, ...files]);
}

/** A replicator for one test, which `cleanUp` closes. Pass it to `createTestClient`, once for each device. */
export async function createTestReplicator(options: TestReplicatorOptions = {}): Promise<TestReplicator> {
  const { policy, model, facts = [], limits } = options;
  let core!: ReplicatorCore;
  const service = await Service.open({
    store: new MemoryStore(),
    policy: policy === undefined ? undefined : policyOf(policy, model),
    limits: readLimits(limits),
    identity: (opened) => ((core = opened), identity),
    log: ({ level, message }) => level === 'error' && console.error(`The test replicator failed: ${message}`),
  });
  onCleanUp(() => service.close());
  const replicator = new TestReplicator(service, core, model);
  await replicator.seed(facts);
  return replicator;
}
