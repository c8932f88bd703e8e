import { compareText } from '../fact/canonical.ts';
import { listOf } from '../fact/record.ts';
import { PRIOR } from '../model/fact-type.ts';
import { FactList } from './fact-list.ts';
import type { FactNode } from './fact-node.ts';
import type { FactTable } from './fact-table.ts';
import { Watcher } from './watcher.ts';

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
 * The current versions of one mutable property of one owner. All views share it, and it outlives them, so the history
 * is read once and an edit costs the same however long that is.
 */
export class Register extends Watcher {
  readonly candidates: FactList;
  /** The candidate with the lowest hash, or nothing. */
  readonly winner: FactList;
  readonly #table: FactTable;
  readonly #role: string;
  readonly #owner: FactNode;

  constructor(table: FactTable, role: string, owner: FactNode) {
    super();
    this.#table = table;
    this.#role = role;
    this.#owner = owner;
    const versions = table.edge(role).successorsOf(owner);
    this.candidates = new FactList(unreplaced(versions.facts));
    this.winner = new FactList(this.candidates.facts.slice(0, 1));
    this.#elect();
    this.watch(versions);
  }

  /** Facts come predecessors first and go successors first, so the version that changes is always a candidate. */
  changed(version: FactNode, present: boolean): void {
    if (present) {
      for (const prior of priorsOf(version)) this.#retire(prior);
      this.candidates.add(version);
    } else {
      this.#retire(version);
      for (const prior of new Set(priorsOf(version))) if (this.#isCandidate(prior)) this.candidates.add(prior);
    }
    this.#elect();
  }

  #retire(version: FactNode): void {
    if (!this.candidates.facts.includes(version)) return;
    this.candidates.remove(version);
    version.mark('conflict', false);
  }

  #isVersion(fact: FactNode): boolean {
    return fact.present && fact.type === this.#table.type && listOf(fact.role(this.#role)).includes(this.#owner);
  }

  #isCandidate(fact: FactNode): boolean {
    const successors = this.#table.edge(PRIOR).successorsOf(fact).facts;
    return this.#isVersion(fact) && !successors.some((successor) => this.#isVersion(successor));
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
    // The new one comes first, so that whatever needs only some value does not lose it for a moment.
    if (elected) this.winner.add(elected);
    if (former) this.winner.remove(former);
  }
}
