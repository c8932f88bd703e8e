// Whether answers tell of secrets. Two copies of the replicator get the same requests, with the same clock and the same
// chance. In one the secrets are stored, and in the other they are not, so the answers must be equal to the letter.

import { HOSTILE } from '../application.js';
import { leaksToHostile } from '../wire.js';
import { World } from '../world.js';
import { Caller } from './caller.js';
import { keyOf } from '../statement.js';

const GUESSES = 8;
const FORGERIES = 4;
const CALM = { latency: 0 };
/** Long enough for any answer, in milliseconds. */
const PATIENCE = 50;

/** Gives the exchanges with a copy of the replicator that lacks the facts with these keys, and that copy's history. */
async function ask({ world: origin, replicator }, requests, lacking, overheard, trace) {
  const world = new World(origin.fingerprint, trace);
  Object.assign(world, { now: origin.now, isStormy: false, complaints: origin.complaints });
  world.say(`A copy of the replicator, which lacks ${lacking.size} secrets`);
  const copy = await replicator.copy(world, CALM, lacking);
  const caller = new Caller(world, CALM, copy, HOSTILE);
  copy.overheard = overheard;
  copy.start();
  await world.pass(PATIENCE);
  for (const request of requests) {
    const exchange = caller.send(request);
    await world.pass(PATIENCE);
    // A live watch goes on to tell of later requests.
    Object.assign(exchange, { atOnce: exchange.answer, place: copy.history.length });
  }
  return { exchanges: caller.exchanges, history: copy.history };
}

/** For when the simulation has ended. The audit has followed it to there, and goes on with the copy that has the secrets. */
export async function leaksToGuesses(scene, trace) {
  const { world, hostile, replicator, audit } = scene;
  const { random } = world;
  const { secrets } = audit;
  const hidden = replicator.facts.filter((row) => secrets.has(keyOf(row))).map((row) => hostile.recordOf(row));
  const requests = random.shuffled([
    ...Array.from({ length: hidden.length > 0 ? GUESSES : 0 }, () => hostile.guess(random.pick(hidden))),
    ...Array.from({ length: FORGERIES }, () => hostile.forgery()),
    hostile.notices(),
  ]);
  const stored = await ask(scene, requests, new Set(), replicator.overheard, trace);
  const absent = await ask(scene, requests, secrets, [], trace);

  const breaches = [];
  for (const [index, { request, atOnce, place }] of stored.exchanges.entries()) {
    const other = absent.exchanges[index].atOnce;
    if (!atOnce) breaches.push(`stuck: no answer came to ${JSON.stringify(request)}`);
    world.note('answers compared');
    if (atOnce === other) continue;
    // Its own writes may rightly have opened a secret to it, as when it publishes its post with others' comments.
    audit.follow(stored.history.slice(0, place));
    const left = audit.secrets;
    if ([...secrets].every((key) => left.has(key)))
      breaches.push(`guessed: ${JSON.stringify(request)} gets ${brief(atOnce)} with the secrets, and ${brief(other)} without`);
    // From here on the two copies differ in more than the secrets.
    break;
  }
  audit.follow(stored.history);
  return [...breaches, ...leaksToHostile(scene, stored.exchanges)];
}

function brief(answer) {
  return `«${answer.replace(/{"kind":"welcome".*/, '').trim()}»`.replaceAll('\n', ' ');
}
