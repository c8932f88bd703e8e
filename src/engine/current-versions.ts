import { compareText } from '../fact/canonical.ts';
import { listOf } from '../fact/record.ts';
import { PRIOR } from '../model/fact-type.ts';
import { FactSet } from './fact-set.ts';
import type { FactNode } from './fact-node.ts';
import type { SuccessorIndex } from './successor-index.ts';
import { Watcher } from './watcher.ts';

/** The table that holds the versions. */
interface VersionTable {
  readonly type: string;
  index(role: string): SuccessorIndex;
}

export function priorsOf(version: FactNode): readonly FactNode[] {
  return listOf(version.role(PRIOR));
}

function unreplaced(versions: readonly FactNode[]): FactNode[] {
  const isOneLine = versions.every((version, index) => index === 0 || priorsOf(version).includes(versions[index - 1]));
  if (isOneLine) return versions.slice(-1);
  const replaced = new Set<FactNode>();
  for (const version of versions) for (const prior of priorsOf(version)) replaced.add(prior);
  return versions.filter((version) => !replaced.has(version));
}

/**
 * The current versions of one mutable property of one owner. All queries share it and it is never dropped, so the history
 * is read once, and an edit costs the same however long the history is.
 */
export class CurrentVersions extends Watcher {
  readonly candidates: FactSet;
  /** The candidate with the lowest hash, or nothing. */
  readonly winner: FactSet;
  readonly #table: VersionTable;
  readonly #role: string;
  readonly #owner: FactNode;

  constructor(table: VersionTable, role: string, owner: FactNode) {
    super();
    this.#table = table;
    this.#role = role;
    this.#owner = owner;
    const versions = table.index(role).successorsOf(owner);
    this.candidates = new FactSet(unreplaced(versions.facts).filter((version) => !this.#isSaidReplaced(version)));
    this.winner = new FactSet(this.candidates.facts.slice(0, 1));
    this.#elect();
    this.watch(versions);
  }

  /** Versions come and go in any order, since a history is downloaded after the current version. */
  changed(version: FactNode): void {
    for (const fact of [...priorsOf(version), version]) {
      const isCandidate = this.#isCandidate(fact, version);
      if (isCandidate === this.candidates.facts.includes(fact)) continue;
      if (isCandidate) {
        this.candidates.add(fact);
      } else {
        this.candidates.remove(fact);
        fact.mark('conflict', false);
      }
    }
    this.#elect();
  }

  #isVersion(fact: FactNode): boolean {
    return fact.present && fact.type === this.#table.type && listOf(fact.role(this.#role)).includes(this.#owner);
  }

  /** The index of priors may not have heard of `changing` yet. */
  #isCandidate(fact: FactNode, changing: FactNode): boolean {
    if (!this.#isVersion(fact) || this.#isSaidReplaced(fact)) return false;
    if (fact !== changing && this.#isVersion(changing)) return false;
    const later = this.#table.index(PRIOR);
    return !later.hasSuccessors(fact) || !later.successorsOf(fact).facts.some((successor) => this.#isVersion(successor));
  }

  #isSaidReplaced({ overrides }: FactNode): boolean {
    return overrides?.replaced?.includes(this.#role) ?? false;
  }

  #elect(): void {
    const { facts } = this.candidates;
    let elected: FactNode | undefined;
    for (const candidate of facts) {
      if (!elected || compareText(candidate.hash, elected.hash) < 0) elected = candidate;
      candidate.mark('conflict', facts.length > 1);
    }
    const former: FactNode | undefined = this.winner.facts[0];
    if (elected === former) return;
    // The new winner is added first, so that a query which tests for some value never sees none.
    if (elected) this.winner.add(elected);
    if (former) this.winner.remove(former);
  }
}
