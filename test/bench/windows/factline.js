// The two applications on a replicator, which also serves their pages.

import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { takenOver } from '../../support/browser.js';
import { DEMO_BLOG } from '../folders.js';
import { startFactline, withServers } from '../network/servers.js';
import { newWriter, withStore } from './stores.js';
import { personOf, ROOM } from './workloads.js';

/** Gives `use` the application, on a copy of a database with so many items. `settings` are for `startFactline`. */
export function withFactline(site, store, workload, items, use, settings) {
  cpSync(workload === ROOM ? ROOM.policies : DEMO_BLOG, join(site.folder, workload.name), { recursive: true });
  return withStore(store, workload, items, (db) => {
    const start = () => startFactline({ db, policies: workload.policies, static: site.folder }, settings);
    return withServers([start()], (server) => {
      const urlOf = (page) => `${server.origin}/${workload.name}/${page}.html`;
      const writers = new Map();
      return use({
        workload,
        items,
        server,
        startAnother: start,
        open: (page, name = 'index') => page.goto(urlOf(name), { waitUntil: 'commit' }).then(() => takenOver(page)),

        /** Makes the browser's user a member of the room. */
        async join(page) {
          await page.goto(urlOf('join'));
          await page.waitForSelector('fact-model[state=ready]', { state: 'attached' });
          await page.evaluate(async () => {
            const { client } = document.querySelector('fact-client');
            const { userFact: user } = await client.login();
            await client.fact({ type: 'Chat.Member', room: { type: 'Chat.Room', name: 'main' }, user });
            await client.synced();
          });
          await page.goto('about:blank');
        },

        /** Resolves to a function that writes the item with this number. */
        async prepareWrite(number) {
          const person = personOf(number);
          if (!writers.has(person)) writers.set(person, await newWriter(server, workload, person));
          const { save, factsOf } = writers.get(person);
          return () => save(factsOf(number));
        },
      });
    });
  });
}
