// What must hold once the faults have ended. Each check gives a line for every breach.

import { createClient } from '../../src/client/index.ts';
import { toRecord } from '../../src/fact/to-record.ts';
import { PEOPLE } from './audit.js';
import { nameOf } from './names.js';
import { Sight, Standing } from './sight.js';
import { keyOf, withAncestors } from './statement.js';
import { expectedOf, observe, shownBy, statusOf } from './views.js';
import { Party } from './world.js';

const listOf = (hashes) => `[${hashes.map((hash) => hash.slice(0, 4)).join(' ')}]`;

/** Opens a copy of the device's disk with a new client, which leaves the tabs as they are. */
async function inspect({ world, hostile }, { disk, tabs, model }) {
  const party = new Party('inspector');
  const found = { held: [], inView: new Set(), replaced: new Set(), observers: new Map() };
  const read = async (database, isUsers) => {
    const client = createClient({ database, model, storage: disk.copy().storageFor(party) });
    const { store } = client.device;
    // A client with no replicator would not look for verdicts.
    store.graph.hasVerdicts = true;
    const nodes = await store.read(undefined, () => [...store.head.types.keys()].flatMap((type) => store.storedOf(type)));
    found.held.push(...nodes.map((node) => hostile.recordOf(node)));
    for (const node of nodes) if (node.present) found.inView.add(keyOf(node));
    for (const node of nodes) if (node.overrides?.replaced) found.replaced.add(keyOf(node));
    for (const view of isUsers ? tabs.flatMap(({ views }) => views.filter(({ window }) => !window)) : [])
      found.observers.set(view, await observe(client, view));
  };
  world.after(party, 0, 'inspect', () => disk.names.forEach((name) => read(name, name.includes('/'))));
  await world.pass(0);
  party.crash();
  return found;
}

/** The keys of all that the replicator has ever stored, and whether a purge that it took at some time covers a fact. */
function pastOf({ states }) {
  const everStored = new Map(states.flatMap(({ facts }) => facts.map((fact) => [keyOf(fact), fact])));
  const markers = [...everStored.values()].filter(({ type }) => type === 'Post.Purged');
  const roots = new Set(markers.flatMap(({ predecessors }) => [predecessors.post].flat().map(keyOf)));
  const { rows, edition } = states.at(-1).entry;
  const stored = new Set(rows.flatMap((row) => (row.purged ? [] : keyOf(row))));
  const isPurged = (fact) => {
    // A restored replicator that has the post must be given its purge again.
    if (fact.type === 'Post.Purged')
      return edition.inPaths && roots.has(keyOf(fact.predecessors.post)) && !stored.has(keyOf(fact.predecessors.post));
    return [...withAncestors([fact]).keys()].some((key) => roots.has(key) && (edition.inPaths || key !== keyOf(fact)));
  };
  return { everStored, stored, isPurged };
}

function* nothingIsLost({ name, promised, discarded, tabs }, { scene, past, found }) {
  const held = new Set(found.held.map(keyOf));
  for (const { client, party } of tabs) {
    const refused = new Set(client.status.refused.get().flatMap(({ facts }) => facts.map(toRecord).map(keyOf)));
    for (const key of promised) {
      const { record } = scene.users.made.get(key);
      if (refused.has(key) || discarded.has(key) || past.isPurged(record)) continue;
      const when = past.everStored.has(key) ? 'lost in a restore' : 'lost';
      if (!past.stored.has(key))
        yield `${when}: ${nameOf(record)} is not on the replicator, and ${party.name} does not list it as refused`;
      else if (!held.has(key)) yield `not kept: ${name} wrote ${nameOf(record)}, and no longer has it`;
    }
  }
}

function* viewsAreFresh({ tabs }, { found }) {
  for (const { views, party } of tabs) {
    // A device has too few facts to work a window out by itself.
    for (const view of views.filter(({ window }) => !window)) {
      const [shown, fresh] = [view.observer, found.observers.get(view)].map(shownBy).map(listOf);
      if (shown !== fresh) yield `stale view: ${party.name} shows ${view.name} as ${shown}, and a query gives ${fresh}`;
    }
  }
}

/** A view that excludes rows by some type may be denied only where no rule would tell the user of every such fact. */
function mayBeDenied({ tests, site }, user, { shares, entry: { edition } }) {
  const isTold = edition.inPaths && (tests === 'Post.Deleted' || (tests === 'Post.Status' && edition.isStrict));
  return tests !== undefined && !isTold && !shares.isInsider(user, site);
}

function* agreesOverItsShare({ name, user, tabs }, { scene, standing, found }) {
  const sight = new Sight(scene, standing, found);
  for (const view of tabs.flatMap(({ views }) => views).filter(({ isLive }) => isLive)) {
    const { state, error } = statusOf(view.observer);
    if (state === 'denied') {
      scene.world.note('denied view');
      if (!mayBeDenied(view, PEOPLE.get(user), scene.audit.states.at(-1)))
        yield `denied: ${name} may not have ${view.name}. ${error}`;
      continue;
    }
    const [here, there] = [[...new Set(shownBy(view.observer))], expectedOf(view, view.answer(sight, view.site))].map(listOf);
    if (view.window) scene.world.note(`window kept ${view.keep ?? 'by its size'}`);
    if (here !== there) yield `disagreement: ${name} has ${view.name} as ${here}, and its share gives ${there}`;
  }
}

function* holdsOnlyItsShare({ name, user }, { past, standing, found }) {
  for (const fact of found.held) {
    const [isShown, isDue] = [found.inView.has(keyOf(fact)), standing.isInView(fact)];
    if (!standing.mayKeep(fact))
      yield `${standing.isPurged(fact) ? 'not purged' : 'not erased'}: ${name} still holds ${nameOf(fact)}`;
    else if (isShown && isDue === false) yield `not hidden: ${name} shows ${nameOf(fact)}, which is not in the share of ${user}`;
    else if (!isShown && isDue && !standing.share.has(keyOf(fact))) yield `hidden: ${name} hides its own ${nameOf(fact)}`;
    if (!past.everStored.has(keyOf(fact)) && !past.isPurged(fact))
      yield `left over: ${name} holds ${nameOf(fact)}, which the replicator never took`;
  }
}

const OF_EACH_DEVICE = [nothingIsLost, viewsAreFresh, agreesOverItsShare, holdsOnlyItsShare];

export async function breachesIn(scene) {
  const { audit, replicator, devices } = scene;
  audit.follow(replicator.history);
  const past = pastOf(audit);
  const breaches = [];
  for (const device of devices) {
    const evidence = { scene, past, standing: new Standing(scene, device), found: await inspect(scene, device) };
    for (const check of OF_EACH_DEVICE) breaches.push(...check(device, evidence));
  }
  return breaches;
}
