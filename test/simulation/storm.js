// Which faults a seed has, and when. Each seed leaves some kinds out, since one fault often hides another.

/** Most seeds are short, since many short runs find more than a few long ones. */
const ACTIONS = [8, 10, 12, 16, 30];
const MOST_TABS = 3;

/** How likely each small fault is at each chance, and how slow things are in milliseconds. */
export function weatherFor(random) {
  const sometimes = (likelihood) => (random.chance(0.4) ? likelihood : 0);
  return {
    latency: random.pick([2, 30, 150]),
    diskDelay: random.pick([0.5, 5, 20]),
    storeDelay: random.pick([1, 10]),
    slowReads: random.chance(0.3),
    lostMessage: sometimes(0.02),
    stall: sometimes(0.02),
    repeatedRequest: sometimes(0.1),
    badGateway: sometimes(0.05),
    lostBroadcast: sometimes(0.1),
    fullDisk: sometimes(0.03),
    abortedTransaction: sometimes(0.05),
    storeOutage: sometimes(0.05),
  };
}

export function openTab({ users }, device) {
  const tab = device.openTab();
  users.openView(tab);
  users.openView(tab);
  return tab;
}

/** Has something befall a party a few steps from now, when it is likely to be in the middle of something. */
function soon({ random }, party, run) {
  party.fuse = random.chance(0.5)
    ? { steps: random.between(1, 16), counts: (label) => label !== 'timer', run }
    : { steps: random.between(1, 4), counts: (label) => label.startsWith('commit'), run };
}

function later(world, longest, run) {
  world.after(world.outside, world.random.next() * longest, 'later', run);
}

function crashReplicator({ world, replicator }, fault, meanwhile) {
  const { party } = replicator.process;
  soon(world, party, async () => {
    world.note(fault);
    party.crash();
    await meanwhile?.();
    later(world, 1000, () => replicator.start());
  });
}

function endTab(scene, device, tab, fault, end) {
  soon(scene.world, tab.party, () => {
    if (tab.isClosing) return;
    scene.world.note(fault);
    tab.isClosing = true;
    end();
    later(scene.world, 1000, () => scene.world.isStormy && device.tabs.length < MOST_TABS && openTab(scene, device));
  });
}

const FAULTS = {
  crashTab: (scene, device, tab) => endTab(scene, device, tab, 'tab crash', () => tab.party.crash()),
  closeTab: (scene, device, tab) => endTab(scene, device, tab, 'tab closed', () => tab.do('close', () => tab.client.close())),
  crashDevice: (scene, device, tab) =>
    endTab(scene, device, tab, 'device crash', () => [tab, ...device.tabs].forEach(({ party }) => party.crash())),
  freezeTab({ world }, device, tab) {
    soon(world, tab.party, () => {
      const isTold = world.random.chance(0.5);
      world.note(isTold ? 'tab asleep' : 'tab frozen');
      if (isTold) tab.tell('sleep');
      tab.do('freeze', () => {
        world.freeze(tab.party);
        later(world, 7000, () => {
          world.thaw(tab.party);
          if (isTold) tab.tell('wake');
        });
      });
    });
  },
  goOffline({ world }, device) {
    world.note('offline', device.name);
    device.setOnline(false, world.random.chance(0.6));
    later(world, 4000, () => device.setOnline(true, world.random.chance(0.6)));
  },
  crashReplicator: (scene) => crashReplicator(scene, 'replicator crash'),
  restore: (scene) => crashReplicator(scene, 'restore', () => scene.replicator.restore()),
  changePolicy: (scene) =>
    crashReplicator(scene, 'policy change', () => scene.replicator.changePolicy(scene.application.editions)),
};

const DEEDS = [
  ({ users }, device, tab) => users.openView(tab),
  ({ users }, device, tab) => users.closeView(tab),
  ({ users }, device, tab) => users.query(tab),
  ({ users }, device, tab) => users.answerRefusal(device, tab),
  ({ users }, device, tab) => users.answerRefusal(device, tab),
  ({ replicator }) => replicator.backUp(),
];

/** Has the users work while things go wrong. */
export async function storm(scene) {
  const { world, devices, users, hostile } = scene;
  const { random } = world;
  const faults = Object.values(FAULTS).filter(() => random.chance(0.5));
  for (let left = random.pick(ACTIONS); left > 0; left--) {
    // The first device is the owner's of the busier site.
    const device = random.chance(0.2) ? devices[0] : random.pick(devices);
    const tab = random.pick(device.tabs) ?? openTab(scene, device);
    // What one tab writes, others receive, so they are as well worth a fault.
    const victim = random.chance(0.5) ? device : random.pick(devices);
    const victimTab = random.pick(victim.tabs);
    if (victimTab && random.chance(0.5)) random.pick(faults)?.(scene, victim, victimTab);
    if (random.chance(0.7)) users.write(device, tab);
    else random.pick(DEEDS)(scene, device, tab);
    if (random.chance(0.08)) hostile.follow(device.tabs.flatMap(({ views }) => views));
    else if (random.chance(0.6)) hostile.act();
    await world.pass(random.next() * random.pick([5, 200, 800]));
  }
  world.isStormy = false;
}
