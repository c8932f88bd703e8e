import { expect } from '@open-wc/testing';
import { createClient } from '../../src/client/index.ts';
import { MemoryStore } from '../../src/replicator/memory/memory-store.ts';
import { fetchFrom, trustingIdentity } from '../../src/replicator/service/in-page.ts';
import { Service } from '../../src/replicator/service/service.ts';
import { SHORT_WAIT } from '../../src/sync/task.ts';
import { realPlatform } from '../../src/sync/platform.ts';
import { post, POST_NUMBERS, resultsWhen, site } from '../support/sample-blog.js';

const after = (milliseconds, run) => realPlatform.after(milliseconds === SHORT_WAIT ? 60_000 : milliseconds, run);

describe("clients that share one of the browser's databases", () => {
  it('leave the network to the holder of the lock, and to the next when that one closes', async () => {
    const service = await Service.open({ store: new MemoryStore(), identity: () => trustingIdentity });
    const callers = new Set();
    const open = (name, options) => {
      const fetch = (url, init) => {
        callers.add(name);
        return fetchFrom(service, new Request(url, init));
      };
      return createClient({ replicator: '/jinaga', platform: { fetch, after, openSocket: undefined }, ...options });
    };
    const database = `leadership ${Math.random()}`;
    const first = open('first', { database });
    await first.fact(post(1));
    await first.synced();
    const second = open('second', { database });
    const observer = second.subscribe(POST_NUMBERS, site);
    await second.fact(post(2));
    await Promise.all([second.synced(), observer.loaded]);
    expect([...callers]).to.eql(['first']);

    await first.close();
    const elsewhere = open('elsewhere', { storage: 'memory' });
    await elsewhere.fact(post(3));
    await resultsWhen(observer, (numbers) => numbers.length === 3);
    expect(await elsewhere.query(POST_NUMBERS, site)).to.have.members([1, 2, 3]);
    await Promise.all([second.close(), elsewhere.close()]);
    await service.close();
  });
});
