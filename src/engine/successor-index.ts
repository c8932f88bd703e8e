import { FactSet } from './fact-set.ts';
import { FactNode } from './fact-node.ts';

/**
 * An index for one role of one type: from a predecessor to the facts that name it there.
 *
 * A list of fifty rows asks about few of the predecessors, so the set of successors is made only when it is first asked
 * for. Until then they are kept as a linked list, in two arrays that all predecessors share.
 */
export class SuccessorIndex {
  readonly role: string;
  /** For each predecessor, its set or else the index of the last link in its linked list. */
  readonly #lists = new Map<FactNode, FactSet | number>();
  readonly #linkFacts: FactNode[] = [];
  readonly #earlierLinks: number[] = [];

  constructor(role: string, facts: readonly FactNode[]) {
    this.role = role;
    // Consecutive facts often name the same predecessor, so the map is written only when the predecessor changes.
    let owner: FactNode | undefined;
    let last = -1;
    const link = (predecessor: FactNode, fact: FactNode): void => {
      if (predecessor !== owner) {
        if (owner) this.#lists.set(owner, last);
        last = (this.#lists.get((owner = predecessor)) as number | undefined) ?? -1;
      }
      last = this.#link(fact, last);
    };
    for (let index = 0; index < facts.length; index++) if (facts[index].present) this.#forEachPredecessor(facts[index], link);
    if (owner) this.#lists.set(owner, last);
  }

  hasSuccessors(predecessor: FactNode): boolean {
    const list = this.#lists.get(predecessor);
    return typeof list === 'object' ? list.facts.length > 0 : list !== undefined;
  }

  successorsOf(predecessor: FactNode): FactSet {
    const known = this.#lists.get(predecessor) ?? -1;
    if (typeof known === 'object') return known;
    const linkFacts = this.#linkFacts;
    const earlierLinks = this.#earlierLinks;
    let count = 0;
    for (let link = known; link >= 0; link = earlierLinks[link]) count++;
    const facts = new Array<FactNode>(count);
    for (let link = known; link >= 0; link = earlierLinks[link]) facts[--count] = linkFacts[link];
    const list = new FactSet(facts);
    this.#lists.set(predecessor, list);
    return list;
  }

  /** Adds a fact that has just become present, or removes one that no longer is. */
  update(fact: FactNode): void {
    this.#forEachPredecessor(fact, (predecessor) => {
      if (!fact.present) return this.successorsOf(predecessor).remove(fact);
      const isFirst = !this.hasSuccessors(predecessor);
      this.#add(predecessor, fact);
      if (isFirst) predecessor.announce(predecessor, predecessor.present);
    });
  }

  #forEachPredecessor(fact: FactNode, use: (predecessor: FactNode, fact: FactNode) => void): void {
    const held = fact.role(this.role);
    if (held instanceof FactNode) use(held, fact);
    else if (held) for (const predecessor of new Set(held)) use(predecessor, fact);
  }

  #add(predecessor: FactNode, fact: FactNode): void {
    const known = this.#lists.get(predecessor) ?? -1;
    if (typeof known === 'object') known.add(fact);
    else this.#lists.set(predecessor, this.#link(fact, known));
  }

  #link(fact: FactNode, earlier: number): number {
    this.#linkFacts.push(fact);
    return this.#earlierLinks.push(earlier) - 1;
  }
}
