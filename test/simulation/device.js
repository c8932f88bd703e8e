import { createClient } from '../../src/client/index.ts';
import { MODEL } from './application.js';
import { channels, locks } from './between-tabs.js';
import { Disk } from './disk.js';
import { Network } from './network.js';
import { tokenFor } from './replicator.js';
import { Party } from './world.js';

/** A page with a client. `views` are its open observers, each with what it asked for. */
class Tab {
  client;
  views = [];
  #listeners = new Set();
  #world;
  #disk;

  constructor(world, name, { user, model, disk, network, hasSockets, channelsFor, locksFor }) {
    const party = (this.party = new Party(name));
    this.#world = world;
    this.#disk = disk;
    const platform = {
      fetch: (url, init) => network.fetch(party, url, init),
      openSocket: hasSockets ? () => network.openSocket(party) : undefined,
      openChannel: channelsFor(party),
      locks: locksFor?.(party),
      onPageEvent: (listener) => {
        this.#listeners.add(listener);
        return () => this.#listeners.delete(listener);
      },
    };
    const options = { replicator: 'https://replicator.invalid/jinaga', token: () => tokenFor(user), model, platform };
    this.do('open', () => (this.client = createClient({ ...options, storage: disk.storageFor(party) })));
  }

  /** Runs script in the page, in a step of its own. */
  do(label, run) {
    this.#world.after(this.party, 0, label, run);
  }

  tell(event) {
    this.do(event, () => {
      for (const listener of [...this.#listeners]) listener(event);
      if (event === 'wake') this.#disk.hint(this.party);
    });
  }
}

/** One browser profile of one user. */
export class Device {
  /** The keys of the facts that it has tried to write, of those whose promise resolved, and of refusals given up. */
  wrote = new Set();
  promised = new Set();
  discarded = new Set();
  #world;
  #tabs = [];

  constructor(world, weather, replicator, name, user, hasModel) {
    this.#world = world;
    this.name = name;
    this.user = user;
    this.model = hasModel ? MODEL : undefined;
    this.disk = new Disk(world, weather);
    this.network = new Network(world, weather, replicator, name);
    this.hasSockets = world.random.chance(0.7);
    this.channelsFor = channels(world, weather);
    this.locksFor = world.random.chance(0.7) ? locks(world) : undefined;
  }

  get tabs() {
    return this.#tabs.filter(({ party, isClosing }) => !party.isDead && !isClosing);
  }

  openTab() {
    this.#tabs.push(new Tab(this.#world, `${this.name}.${this.#tabs.length + 1}`, this));
    return this.#tabs.at(-1);
  }

  /** A browser does not always know that its network has gone. */
  setOnline(isOnline, isNoticed) {
    if (this.network.isOnline === isOnline) return;
    this.network.isOnline = isOnline;
    if (!isOnline) this.network.cut(isNoticed);
    if (isNoticed) for (const tab of this.tabs) tab.tell(isOnline ? 'online' : 'offline');
  }
}
