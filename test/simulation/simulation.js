import { hash } from 'node:crypto';
import { DEFAULT_DATABASE } from '../../src/client/options.ts';
import { useNativeHash } from '../../src/fact/hash.ts';
import { flatten } from '../../src/fact/record.ts';
import { APPLICATIONS } from './application.js';
import { Audit } from './audit.js';
import { Device } from './device.js';
import { HostileDevice } from './hostile/device.js';
import { leaksToGuesses } from './hostile/guessing.js';
import { breachesIn } from './promises.js';
import { Replicator } from './replicator.js';
import { openTab, storm, weatherFor } from './storm.js';
import { Users } from './users.js';
import { statusOf } from './views.js';
import { leaksIn } from './wire.js';
import { World } from './world.js';

/** How long the parties have to recover once the faults have ended, in milliseconds. */
const RECOVERY = 60_000;
/** Longer than a tick between tabs and a pause between polls. */
const QUIET = 1200;

useNativeHash((text) => hash('sha512', text, 'base64'));

function setUp(seed, trace) {
  const world = new World(seed, trace);
  const { random } = world;
  const weather = weatherFor(random);
  const application = random.pick(APPLICATIONS);
  const replicator = new Replicator(world, weather, random.pick(application.editions));
  const users = new Users(world, application, replicator);
  const devices = ['alice', 'bob', random.pick(['alice', 'bob', 'carol', 'carol'])].map(
    (user, index) => new Device(world, weather, replicator, `${user}-${index + 1}`, user, application.hasModel),
  );
  const hostile = new HostileDevice(world, weather, replicator, users);
  world.note(application.form, JSON.stringify(weather));
  replicator.start([...users.made.values()].map(({ record }) => flatten(record)));
  const scene = { world, application, replicator, users, devices, hostile };
  return { ...scene, audit: new Audit(scene) };
}

/** What shows that the parties have not come to rest. */
function* unrestIn({ world, replicator, devices }) {
  if (!replicator.process.service || replicator.process.party.isDead) yield 'the replicator is down';
  if (world.now - replicator.lastCommitAt < QUIET) yield 'the replicator goes on writing';
  for (const { name, disk, network, tabs } of devices) {
    if (world.now - disk.lastCommitAt < QUIET) yield `${name} goes on writing`;
    if (network.hasDeadLink || !network.isOnline) yield `${name} waits on a dead connection`;
    for (const { party, client, views, isSynced } of tabs) {
      if (party.held) yield `${party.name} is frozen`;
      else if (!isSynced) yield `synced() does not resolve in ${party.name}`;
      else if (client.status.connection.get() !== 'online') yield `${party.name} is ${client.status.connection.get()}`;
      else if (client.status.pending.get() !== 0) yield `${party.name} has ${client.status.pending.get()} pending`;
      for (const { name: view, observer } of views) {
        const { state, error } = statusOf(observer);
        if (!['ready', 'empty', 'denied'].includes(state)) yield `${view} is ${state} in ${party.name}: ${error}`;
      }
    }
  }
}

/** Nothing is done to help, except that a user looks at tabs that missed a broadcast, or a write made before a login. */
async function recover(scene) {
  const { world, devices } = scene;
  const deadline = world.now + RECOVERY;
  for (const device of devices) {
    if (device.tabs.length === 0) openTab(scene, device);
    for (const tab of device.tabs) {
      if (device.disk.hasLostHint) tab.tell('wake');
      tab.do('synced', () => tab.client.synced().then(() => (tab.isSynced = true), console.error));
    }
  }
  while (world.now < deadline && !unrestIn(scene).next().done) await world.pass(QUIET / 4);
  const judge = async () => {
    const unrest = [...unrestIn(scene)].map((line) => `stuck: ${line}`);
    return unrest.length > 0 ? unrest : breachesIn(scene);
  };
  if ((await judge()).length === 0) return [];
  for (const { disk, tabs } of devices) if (disk.hasUnsent(DEFAULT_DATABASE)) tabs[0].tell('wake');
  // The rest may have been a lull, as between two attempts.
  await world.pass(RECOVERY);
  while (world.now < deadline + 2 * RECOVERY && !unrestIn(scene).next().done) await world.pass(QUIET / 4);
  return judge();
}

/** Whether anybody wrote or was sent, or the hostile device learned, what the statement of the policy forbids. */
async function breachesOfPolicy(scene, trace) {
  scene.audit.follow(scene.replicator.history);
  const leaks = [...leaksIn(scene), ...(await leaksToGuesses(scene, trace))];
  return [...scene.audit.breaches, ...leaks];
}

/** Runs one seed. Gives what went wrong, a digest of all its steps, and a count of each kind of fault and action. */
export async function simulate(seed, trace) {
  const scene = setUp(seed, trace);
  const { world, devices } = scene;
  const onRejection = (error) => world.complaints.push(`unhandled: ${error?.stack ?? error}`);
  process.on('unhandledRejection', onRejection);
  let breaches;
  try {
    await world.pass(100);
    for (const device of devices) for (let tabs = world.random.pick([1, 2, 2, 3]); tabs > 0; tabs--) openTab(scene, device);
    // A device must have received something before it can lose it.
    if (world.random.chance(0.7)) await world.pass(800);
    await storm(scene);
    breaches = [...(await recover(scene)), ...(await breachesOfPolicy(scene, trace))];
  } catch (error) {
    breaches = [`thrown: ${error.stack}`];
  }
  // Node reports rejections only between tasks.
  await new Promise(setImmediate);
  process.off('unhandledRejection', onRejection);
  return { breaches: [...breaches, ...world.complaints], fingerprint: world.fingerprint, tally: world.tally };
}
