import { deleteDB } from 'idb';
import '../../components/index.ts';
import { LINKED_USER } from '../client/for-tags.ts';
import { createClient, type Client, type ClientOptions } from '../client/index.ts';
import { tokenFor } from '../replicator/service/in-page.ts';
import { FactlineError } from '../text/error.ts';
import { onCleanUp } from './clean-up.ts';
import { TestReplicator } from './test-replicator.ts';
import { keyOfUser, type UserSource } from './test-user.ts';

export interface TestClientOptions extends Omit<ClientOptions, 'replicator'> {
  /** Written by this client before it is handed over. A replicator's policy applies to them. */
  facts?: readonly object[];
  /**
   * Who `$me` is. A function is asked for each token, so a test can change the user or end the session. With a test
   * replicator, `null` is a visitor who has not signed in. Left out, the user is one that no other client has.
   */
  user?: UserSource | null | (() => UserSource | null | undefined);
  /** One from `createTestReplicator`, or the address of a real one. */
  replicator?: TestReplicator | ClientOptions['replicator'];
}

type UserOption = TestClientOptions['user'];

const unique = (prefix: string): string => `${prefix}-${crypto.getRandomValues(new BigUint64Array(1))[0]}`;

/** Each user has a database of their own, whose name begins with the client's. */
async function deleteDatabases(prefix: string): Promise<void> {
  for (const { name } of await indexedDB.databases()) if (name?.startsWith(prefix)) await deleteDB(name);
}

function open(options: ClientOptions): Client {
  const database = options.database ?? unique('factline-test');
  const client = createClient({ storage: 'memory', ...options, database });
  // In Node there is no page to provide it to.
  const provider = globalThis.document?.body.appendChild(Object.assign(document.createElement('fact-client'), { client }));
  onCleanUp(async () => {
    await client.close();
    provider?.remove();
    if (options.storage === 'indexeddb' && !options.database) await deleteDatabases(database);
  });
  return client;
}

function openOn(replicator: TestReplicator, options: ClientOptions, user: UserOption = unique('user')): Promise<Client> {
  const token = (): string | undefined => {
    const current = typeof user === 'function' ? user() : user;
    return current == null ? undefined : tokenFor(keyOfUser(current));
  };
  const isSignedIn = token() !== undefined;
  return replicator.connect(async ({ platform }) => {
    const { url, model } = replicator;
    const client = open({ model, token, ...options, replicator: url, platform: { ...platform, ...options.platform } });
    await (isSignedIn ? client.login() : client.device.store.run({}));
    return client;
  });
}

async function openAlone(options: ClientOptions, user: UserOption): Promise<Client> {
  if (user === undefined) return open(options);
  if (options.replicator || user === null || typeof user === 'function') {
    const message = 'This "user" needs a test replicator. Pass one from createTestReplicator() as "replicator".';
    throw new FactlineError('invalid-option', message);
  }
  const key = keyOfUser(user);
  const client = open(options);
  await client.device.store.run({ writes: true, work: (transaction) => transaction.put('settings', LINKED_USER, key) });
  client.device.user.forget();
  return client;
}

/**
 * A client for one test, in memory unless `storage` says otherwise. Until `cleanUp`, the latest is the page's default,
 * so elements use it however the test puts them in the page.
 */
export async function createTestClient({ facts = [], user, replicator, ...options }: TestClientOptions = {}): Promise<Client> {
  const client = await (replicator instanceof TestReplicator
    ? openOn(replicator, options, user)
    : openAlone({ ...options, replicator }, user));
  await client.facts(facts);
  return client;
}
