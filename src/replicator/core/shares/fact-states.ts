// Works out the states of facts for a caller: whether each is in their share, is replaced, or has a verdict.

import { type FactReference, keyOf } from '../../../fact/record.ts';
import { PRIOR } from '../../../fact/versions.ts';
import { ownerOf } from '../../../model/fact-type.ts';
import type { Policy } from '../../../policy/rules.ts';
import { type FactState, type FactStates, PREFIX_LENGTH, type Verdict } from '../../../protocol/fact-state.ts';
import { addToList, getOrAdd } from '../collections.ts';
import type { Caller } from '../contract.ts';
import { Budget } from '../limits/budget.ts';
import { Evaluation } from '../query/evaluation.ts';
import { groupByType } from '../query/tracer.ts';
import { type GraphView, wholeView } from '../query/view.ts';
import { tagOf } from '../store/digest.ts';
import { CLAIM_LINK, type StoredGraph } from '../store/graph.ts';
import { CLAIM_TYPE, commonRoles, idsIn, linkOf, REMNANT_LINK, type StoredFact } from '../store/stored-fact.ts';
import { knownTo, type ShareView } from './share-view.ts';
import { verdictRulesOf } from './verdicts.ts';

export const UNKNOWN: FactState = { status: 'unknown' };

interface Replacement {
  readonly roles: readonly string[];
  /** Where no model says which role holds the owner, a caller is told only of a replacer that is in their share. */
  readonly ifShared: number | undefined;
}

interface FailedTest {
  readonly audiences: readonly string[];
  readonly evidence: readonly StoredFact[];
}

/** What the store says against some facts. It is the same for every caller, and for most facts there is nothing. */
export interface Objections {
  readonly replacements: ReadonlyMap<number, readonly Replacement[]>;
  readonly failures: ReadonlyMap<number, readonly FailedTest[]>;
}

const prefixOf = ({ hash }: FactReference): string => hash.slice(0, PREFIX_LENGTH);

export class StateFinder {
  readonly #policy: Policy | undefined;

  constructor(policy: Policy | undefined) {
    this.#policy = policy;
  }

  async objectionsTo(graph: StoredGraph, facts: readonly StoredFact[], budget: Budget): Promise<Objections> {
    const failures = new Map<number, FailedTest[]>();
    const [whole, byType] = [new Evaluation(wholeView(graph), budget), groupByType(facts)];
    for (const rule of this.#policy ? verdictRulesOf(this.#policy) : []) {
      const failing = await rule.failures(whole, byType.get(rule.type) ?? []);
      const audiences = await rule.along.audiencesAt(whole, [...failing.keys()]);
      await graph.fetch([...failing.values()].flatMap((evidence) => [...evidence]));
      [...failing].forEach(([id, evidence], index) =>
        addToList(failures, id, { audiences: audiences[index], evidence: [...evidence].map((each) => graph.fact(each)) }),
      );
    }
    return { replacements: await this.#replacementsOf(graph, facts, budget), failures };
  }

  /** The states that are not the default, of facts that are in the caller's share or that the caller sent. */
  async toldOf(
    { replacements, failures }: Objections,
    caller: Caller,
    share: (GraphView & { readonly audiences: Pick<ReadonlySet<string>, 'has'> }) | undefined,
  ): Promise<Map<number, FactState>> {
    const states = new Map<number, FactState>();
    if (replacements.size + failures.size === 0) return states;
    const replacers = [...replacements.values()].flat().flatMap(({ ifShared }) => ifShared ?? []);
    await share?.fetchPositions([
      ...replacers,
      ...[...failures.values()].flat().flatMap(({ evidence }) => evidence.map(({ id }) => id)),
    ]);
    const isShared = (id: number) => !share || share.position(id) < Infinity;
    for (const [id, all] of replacements) {
      const told = all.filter(({ ifShared }) => ifShared === undefined || isShared(ifShared));
      if (told.length > 0) states.set(id, { replaced: [...new Set(told.flatMap(({ roles }) => roles))].sort() });
    }
    for (const [id, all] of failures) {
      const told = all.filter(({ audiences }) => audiences.some((audience) => share!.audiences.has(audience)));
      const unshared = new Map(
        told.flatMap(({ evidence }) => evidence).flatMap((fact) => (isShared(fact.id) ? [] : [[fact.id, fact]])),
      );
      if (unshared.size > 0) states.set(id, { ...states.get(id), withheld: verdictsOn(unshared.values(), caller) });
    }
    return states;
  }

  /** The states that are not the default, of any stored facts. */
  async statesOf(
    graph: StoredGraph,
    facts: readonly StoredFact[],
    caller: Caller,
    share: ShareView | undefined,
    budget: Budget,
  ): Promise<Map<number, FactState>> {
    const known = share ? await knownTo(caller, facts, () => share) : facts;
    const live = known.filter(({ purged }) => !purged);
    await share?.fetchPositions(live.map(({ id }) => id));
    const states = new Map<number, FactState>(facts.map((fact) => [fact.id, UNKNOWN]));
    for (const fact of known) if (fact.purged) states.set(fact.id, await this.#purgedState(graph, fact, caller, share, budget));

    const told = await this.toldOf(await this.objectionsTo(graph, live, budget), caller, share);
    const isOut = (fact: StoredFact) => share?.position(fact.id) === Infinity && keyOf(fact) !== (caller && keyOf(caller));
    const outdated = live.filter((fact) => isOut(fact) && told.get(fact.id)?.replaced);
    const superseded = share && outdated.length > 0 ? await this.#withCandidates(outdated, told, share, budget) : undefined;
    for (const fact of live) {
      const { replaced, withheld } = told.get(fact.id) ?? {};
      const status = !isOut(fact) || superseded?.has(fact.id) ? undefined : share!.everHeld(fact.id) ? 'withdrawn' : 'unknown';
      const isTold = !isOut(fact) || fact.sender === (caller && tagOf(caller));
      const state: FactState = {
        ...(status && { status }),
        ...(replaced && status !== 'withdrawn' && { replaced }),
        ...(withheld && isTold && { withheld }),
      };
      if (Object.keys(state).length > 0) states.set(fact.id, state);
      else states.delete(fact.id);
    }
    return states;
  }

  async #purgedState(
    graph: StoredGraph,
    fact: StoredFact,
    caller: Caller,
    share: ShareView | undefined,
    budget: Budget,
  ): Promise<FactState> {
    if (fact.remnant === 'marker') return { status: 'withdrawn' };
    if (fact.remnant !== 'root') return { status: 'purged' };
    const ids = new Set<number>();
    for (let generation = [fact.id]; generation.length > 0;) {
      await graph.fetchSuccessors(generation, REMNANT_LINK, budget);
      generation = generation.flatMap((id) => graph.successors(id, REMNANT_LINK)).filter((id) => ids.size < ids.add(id).size);
    }
    await graph.fetch(ids);
    const markers = [...ids].map((id) => graph.fact(id));
    return { status: 'purged', markers: (share ? await knownTo(caller, markers, () => share) : markers).map(prefixOf) };
  }

  async #replacementsOf(graph: StoredGraph, facts: readonly StoredFact[], budget: Budget): Promise<Map<number, Replacement[]>> {
    const replacements = new Map<number, Replacement[]>();
    for (const [type, ids] of groupByType(facts)) {
      const declared = this.#policy?.model.get(type);
      const owner = declared && ownerOf(declared)?.name;
      if (declared && !owner) continue;
      const links = [linkOf(type, PRIOR), CLAIM_LINK];
      for (const link of links) await graph.fetchSuccessors(ids, link, budget);
      const replacersOf = (id: number) => links.flatMap((link) => graph.successors(id, link));
      await graph.fetch([...ids, ...ids.flatMap(replacersOf)]);
      for (const id of ids) {
        for (const replacer of replacersOf(id).map((each) => graph.fact(each))) {
          const roles = commonRoles(graph.fact(id), replacer).filter((role) => !owner || role === owner);
          const ifShared = owner || replacer.type === CLAIM_TYPE ? undefined : replacer.id;
          if (roles.length > 0 || !owner) addToList(replacements, id, { roles, ifShared });
        }
      }
    }
    return replacements;
  }

  /** Those of some replaced versions whose property has a candidate in the share. */
  async #withCandidates(
    versions: readonly StoredFact[],
    told: ReadonlyMap<number, FactState>,
    share: ShareView,
    budget: Budget,
  ): Promise<Set<number>> {
    const { graph } = share;
    const ownersOf = (version: StoredFact) =>
      told
        .get(version.id)!
        .replaced!.flatMap((role) => idsIn(version, role).map((id) => ({ id, link: linkOf(version.type, role) })));
    const byLink = new Map<string, Set<number>>();
    for (const { id, link } of versions.flatMap(ownersOf)) getOrAdd(byLink, link, () => new Set()).add(id);
    const withCandidate = new Set<string>();
    for (const [link, owners] of byLink) {
      await graph.fetchSuccessors(owners, link, budget);
      const all = [...owners].flatMap((id) => graph.successors(id, link));
      await share.fetchPositions(all);
      const shared = all.filter((id) => share.position(id) < Infinity);
      await graph.fetch(shared);
      const replaced = await this.#replacementsOf(
        graph,
        shared.map((id) => graph.fact(id)),
        budget,
      );
      const isCandidate = (id: number) => share.position(id) < Infinity && !replaced.has(id);
      for (const id of owners) if (graph.successors(id, link).some(isCandidate)) withCandidate.add(`${id} ${link}`);
    }
    return new Set(
      versions
        .filter((version) => ownersOf(version).some(({ id, link }) => withCandidate.has(`${id} ${link}`)))
        .map(({ id }) => id),
    );
  }
}

function verdictsOn(evidence: Iterable<StoredFact>, caller: Caller): Verdict[] {
  const byType = new Map<string, StoredFact[]>();
  for (const fact of evidence) addToList(byType, fact.type, fact);
  return [...byType].map(([type, facts]) =>
    caller && facts.every(({ sender }) => sender === tagOf(caller)) ? { type, unless: facts.map(prefixOf) } : { type },
  );
}

/**
 * The answer to a check. `facts` are the stored facts with those prefixes. If several have the same one, the state that
 * takes least away counts, so that nobody can have a fact erased by making another that begins like it.
 */
export function byPrefix(
  prefixes: ReadonlyMap<string, readonly string[]>,
  facts: readonly StoredFact[],
  states: ReadonlyMap<number, FactState>,
  caller: Caller,
): Record<string, FactStates> {
  const rankOf = (state: FactState | undefined) =>
    state === UNKNOWN ? 4 : state ? [undefined, 'unknown', 'withdrawn', 'purged'].indexOf(state.status) : -1;
  const mildest = new Map<string, FactState | undefined>(caller ? [[prefixOf(caller) + caller.type, undefined]] : []);
  for (const fact of facts) {
    const [key, state] = [prefixOf(fact) + fact.type, states.get(fact.id)];
    if (!mildest.has(key) || rankOf(state) < rankOf(mildest.get(key))) mildest.set(key, state);
  }
  const entries = [...prefixes].map(([type, list]) => {
    const told = list.map((prefix, index) => [index, mildest.has(prefix + type) ? mildest.get(prefix + type) : UNKNOWN] as const);
    return [type, Object.fromEntries(told.filter(([, state]) => state))] as const;
  });
  return Object.fromEntries(entries.filter(([, told]) => Object.keys(told).length > 0)) as Record<string, FactStates>;
}
