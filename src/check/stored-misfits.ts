// `factline check --db`: finds the stored facts that do not fit the model.

import { type FactRecord, type FactReference, keyOf, listOf } from '../fact/record.ts';
import { ownerOf, PRIOR } from '../model/fact-type.ts';
import { type Misfit, misfitsOf } from '../model/validate.ts';
import type { Policy } from '../policy/rules.ts';
import type { ReplicatorCore } from '../replicator/core/contract.ts';
import { stepsOf } from '../specification/rewrite.ts';
import { quote } from '../text/error.ts';

export interface StoreReport {
  readonly facts: number;
  /** One text for each way in which facts of one type do not fit, with a line for each such fact. */
  readonly problems: string[];
  readonly notes: string[];
}

type Finding = Omit<Misfit, 'kind'> & { readonly kind: Misfit['kind'] | 'undeclared array' };

/** Past this many facts with the same finding, the rest are only counted. */
const MOST_LISTED = 100;

/** A wrong role or type changes what rules and pages make of a fact. The others may just come from an older model. */
const EFFECTS: Record<Finding['kind'], { readonly isProblem: boolean; readonly effect: string }> = {
  'wrong role': { isProblem: true, effect: 'Such a fact admits nobody and purges nothing, but counts in negative conditions.' },
  'wrong type': { isProblem: true, effect: 'Such a field reads as absent.' },
  'out of bounds': { isProblem: false, effect: 'Such a field is read as it is, but a new fact like it is refused.' },
  missing: { isProblem: false, effect: 'The member reads as absent, and a new fact like it is refused.' },
  unknown: { isProblem: false, effect: 'A new fact like it is refused.' },
  'undeclared array': {
    isProblem: false,
    effect: 'A rule must admit a user through each of them. If one is enough, declare the array in a .model file.',
  },
};

/** Finds what is wrong with each record. Records must come predecessors first. */
function findingsUnder(policy: Policy): (record: FactRecord) => Finding[] {
  const paths = [...policy.authorization.map(({ by }) => by), ...policy.distribution.map((rule) => rule.with)];
  const steps = paths.flatMap((path) => (typeof path === 'string' ? [] : stepsOf(path)));
  const ruledRoles = new Set(steps.map(({ holder, role }) => `${holder} ${role.name}`));
  /** For each version of a mutable property, its owners. A part of a hash tells facts apart, and takes less memory. */
  const owners = new Map<string, string[]>();
  const shortKey = (fact: FactReference) => Buffer.from(fact.hash, 'base64').toString('latin1', 0, 12) + fact.type;

  return (record) => {
    const type = policy.model.get(record.type);
    if (!type) {
      return Object.entries(record.predecessors)
        .filter(
          ([role, held]) =>
            ruledRoles.has(`${record.type} ${role}`) && role !== PRIOR && new Set(listOf(held).map(keyOf)).size > 1,
        )
        .map(([member]) => ({ kind: 'undeclared array', member, message: `"${member}" holds several facts.` }));
    }
    const findings: Finding[] = [...misfitsOf(type, record)];
    const owner = ownerOf(type);
    if (!owner) return findings;
    const own = listOf(record.predecessors[owner.name]).map(shortKey);
    owners.set(shortKey(record), own);
    const isForeign = (earlier: string[] | undefined) =>
      earlier && (own.length > 0 ? own.some((key) => !earlier.includes(key)) : earlier.length > 0);
    if (listOf(record.predecessors[PRIOR]).some((prior) => isForeign(owners.get(shortKey(prior))))) {
      findings.push({ kind: 'wrong role', member: PRIOR, message: `"${PRIOR}" names a version of another ${owner.name}.` });
    }
    return findings;
  };
}

export async function checkStore(core: ReplicatorCore, policy: Policy): Promise<StoreReport> {
  const findingsOf = findingsUnder(policy);
  const groups = new Map<string, { type: string; finding: Finding; count: number; lines: string[] }>();
  let facts = 0;
  for await (const batch of core.export()) {
    for (const item of batch) {
      if (item.kind !== 'fact') continue;
      const { type, hash } = item.record;
      facts++;
      for (const finding of findingsOf(item.record)) {
        // Unknown members can have any number of names, so they share one group.
        const key = `${type} ${finding.kind} ${finding.kind === 'unknown' ? '' : finding.member}`;
        const group = groups.get(key) ?? { type, finding, count: 0, lines: [] };
        groups.set(key, group);
        if (group.count++ < MOST_LISTED) group.lines.push(`    ${hash}  ${finding.message}`);
      }
    }
  }
  const textsOf = (isProblem: boolean) =>
    [...groups.values()]
      .filter(({ finding }) => EFFECTS[finding.kind].isProblem === isProblem)
      .map(({ type, finding: { kind, member }, count, lines }) => {
        const what = kind === 'unknown' ? 'an unknown member' : `${quote(member)}: ${kind}`;
        const heading = `${isProblem ? '' : 'note: '}${count} stored ${type} ${count === 1 ? 'fact' : 'facts'} with ${what}.`;
        const rest = count > lines.length ? [`    and ${count - lines.length} more`] : [];
        return [`${heading} ${EFFECTS[kind].effect}`, ...lines, ...rest].join('\n');
      });
  return { facts, problems: textsOf(true), notes: textsOf(false) };
}
