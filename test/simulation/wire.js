// Whether anything outside a caller's share crossed the wire. Each check gives a line for every leak.

import { HOSTILE } from './application.js';
import { framesIn, PEOPLE, senderOf } from './audit.js';
import { keyOf, priorsOf } from './statement.js';

const HASH = /[\w+/]{86}==/g;
const STATE = /(?<=")(withdrawn|unknown|markers|replaced|withheld|unless)(?=")/g;
const LISTED_FACT = /"type":"(?<type>[\w.]+)","hash":"(?<hash>[\w+/]{86}==)"/g;

/** For each hash, the first place in the history at which the user could read its fact, or had sent it. */
function firstKnown({ states }, name) {
  const places = new Map([[PEOPLE.get(name)?.hash, 0]]);
  states.forEach(({ shares, entry }, place) => {
    const sent = entry.rows.filter((row) => name && senderOf(row) === name);
    for (const { hash } of [...shares.of(PEOPLE.get(name)).values(), ...sent]) if (!places.has(hash)) places.set(hash, place);
  });
  return places;
}

/** The facts that an answer on Jinaga's routes hands over. */
function listedIn({ rowType }, answer) {
  if (rowType) return answer.startsWith('\n200') ? (answer.match(HASH) ?? []).map((hash) => ({ type: rowType, hash })) : [];
  return Array.from(answer.matchAll(LISTED_FACT), ({ groups }) => groups);
}

/** The beginnings of hashes in a frame: the buckets of a notice, and the evidence and markers in states. */
function prefixesIn({ kind, check = {}, states = {} }) {
  if (kind === 'notices') return check === 'all' ? [] : Object.values(check).filter(Array.isArray).flat();
  const all = kind === 'checked' ? Object.values(states).flatMap(Object.values) : Object.values(states);
  return all.flatMap(({ markers = [], withheld = [] }) => [...markers, ...withheld.flatMap(({ unless = [] }) => unless)]);
}

/** Holds the answers to one user, or to a stranger, against their share. */
class Wiretap {
  #scene;
  #name;
  #known;

  constructor(scene, name) {
    this.#scene = scene;
    this.#name = name;
    this.#known = firstKnown(scene.audit, name);
  }

  /** `said` is what the caller sent, which an answer may repeat. `request` is there for an answer on Jinaga's routes. */
  *leaksIn({ answer, from, until }, said, request) {
    const { audit, hostile, world } = this.#scene;
    const who = this.#name ?? 'a stranger';
    const frames = request ? [] : framesIn(answer);
    const deliveries = request
      ? [{ facts: listedIn(request, answer) }]
      : frames.map(({ facts = [], at }) => ({
          at,
          facts: facts.flatMap(([type, hash, fields]) => (fields === null ? [] : { type, hash })),
        }));
    const priors = new Set();
    for (const { facts, at } of deliveries.filter(({ facts }) => facts.length > 0)) {
      const states = audit.states.slice(from, until).filter(({ entry }) => !at || entry.head === at.commit);
      for (const fact of facts) {
        if (!states.some(({ shares }) => shares.of(PEOPLE.get(this.#name)).has(keyOf(fact))))
          yield `leak: ${who} was sent ${audit.describe(fact)}, outside their share`;
        else if (this.#name === HOSTILE) world.note('hostile read');
        for (const { hash } of priorsOf(hostile.recordOf(fact) ?? fact)) priors.add(hash);
      }
    }
    const isKnown = (hash) => this.#known.get(hash) < until;
    for (const hash of answer.match(HASH) ?? []) {
      if (!isKnown(hash) && !priors.has(hash) && !said.includes(hash))
        yield `leak: an answer to ${who} names ${hash.slice(0, 4)}, which was never in their share`;
    }
    for (const prefix of frames.flatMap(prefixesIn)) {
      if (![...this.#known.keys()].some((hash) => hash?.startsWith(prefix) && isKnown(hash)) && !said.includes(`"${prefix}`))
        yield `leak: an answer to ${who} has ${prefix}, the start of a hash that was never in their share`;
    }
  }
}

/** For exchanges within the history that the audit has followed. */
export function* leaksToHostile(scene, exchanges) {
  const taps = new Map([HOSTILE, undefined].map((name) => [name, new Wiretap(scene, name)]));
  for (const exchange of exchanges) {
    const { request } = exchange;
    yield* taps.get(request.user).leaksIn(exchange, JSON.stringify(request), request.frames ? undefined : request);
  }
}

export function* leaksIn(scene) {
  const { world, devices, hostile, replicator } = scene;
  for (const { name, user, network } of devices) {
    const tap = new Wiretap(scene, user);
    const said = replicator.overheard.flatMap(({ text, address }) => (address === name ? text : [])).join();
    for (const exchange of network.heard) yield* tap.leaksIn(exchange, said);
    const heard = network.heard.map(({ answer }) => answer).join();
    for (const state of new Set(heard.match(STATE))) world.note(`told ${state}`);
  }
  yield* leaksToHostile(scene, hostile.exchanges);
}
