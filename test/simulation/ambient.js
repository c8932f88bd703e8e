// The clocks, timers and chance that the product sees. The bundler puts these in the place of the globals.

import { seededRandom } from '../support/random.js';

const EPOCH = Date.UTC(2030, 0, 1);

/** Lit draws a random number as it loads, which is before any world exists. */
let world = { random: seededRandom(0) };

export function enter(entered) {
  world = entered;
}

class Timer {
  #step;

  constructor(run, delay, repeats) {
    const party = world.current;
    const start = () => (this.#step = world.after(party, delay, 'timer', fire));
    const fire = () => {
      if (repeats) start();
      run();
    };
    start();
  }

  cancel() {
    this.#step.run = undefined;
  }

  unref() {}
}

const setTimeout = (run, delay = 0) => new Timer(run, Math.max(0, delay), false);
const setInterval = (run, delay) => new Timer(run, delay, true);
const cancel = (timer) => timer?.cancel();
const date = () => EPOCH + Math.floor(world.now);
const elapsed = () => world.now;
const random = () => world.random.next();
const complain = (...parts) =>
  world.complaints.push(`${world.current.name} logged: ${parts.map((part) => part?.stack ?? part).join(' ')}`);

function fill(bytes) {
  for (let index = 0; index < bytes.length; index++) bytes[index] = world.random.below(256);
  return bytes;
}

export {
  setTimeout,
  setInterval,
  cancel as clearTimeout,
  cancel as clearInterval,
  date as 'Date.now',
  elapsed as 'performance.now',
  random as 'Math.random',
  fill as 'crypto.getRandomValues',
  complain as 'console.error',
};
