// Keeps shares, admissions, purges, derived values and notices in step with the stored facts, under one policy.

import { printRoles, printType } from '../../../model/fact-type.ts';
import type { Policy } from '../../../policy/rules.ts';
import { typesOf } from '../../../specification/names.ts';
import { oncePer } from '../collections.ts';
import { type Bounds, Budget } from '../limits/budget.ts';
import { groupByType } from '../query/tracer.ts';
import { ShareIndex } from '../shares/share-index.ts';
import { digest, randomId } from '../store/digest.ts';
import type { DraftGraph } from '../store/draft.ts';
import { ADMISSIONS, SEALS, SHARES, type StateRow } from '../store/schema.ts';
import type { Change } from '../store/store.ts';
import { Deriver } from './deriver.ts';
import { PurgeRules } from './purge-rules.ts';

/** One transaction takes in at most so many stored facts. If more are waiting, the shares are rebuilt. */
const STEP_FACTS = 10_000;

/**
 * How far a rebuild has come. It applies the purges, derives values, counts the shares afresh, and last ends the periods that
 * got no support. The other periods go on, so the tables still say what was once in whose share. Nobody reads meanwhile.
 */
interface Rebuild {
  readonly phase: 'purge' | 'derive' | 'count' | 'end';
  /** The phase has dealt with the facts up to this number. */
  readonly done: number;
  /** The last fact that the rebuild takes into account. */
  readonly target: number;
  /** The position at which its changes take effect. Nobody has read at that position before. */
  readonly position: number;
  /** Facts above this number had no shares when it began. */
  readonly lastWithRows: number;
}

export interface IndexStep {
  readonly changes: Change[];
  readonly state: Partial<StateRow>;
}

/**
 * Stands for all that shares, admissions and seals are derived from. When it changes, they are derived again. Besides the
 * rules, that is the roles of the types that they name, because those decide which stored facts are misfits. The types of
 * fields count too if a rule reads one.
 */
function fingerprintOf({ fingerprint, distribution, purge, derive, model }: Policy): string {
  const types = [...typesOf([distribution, purge, derive])].sort().flatMap((name) => model.get(name) ?? []);
  return digest(
    JSON.stringify([
      fingerprint,
      types.map(derive.length > 0 || distribution.some(({ isWider }) => isWider) ? printType : printRoles),
    ]),
  );
}

const shareIndexOf = oncePer((policy: Policy) => new ShareIndex(policy));

export class Indexer {
  readonly fingerprint: string;
  readonly #hasPurges: boolean;
  readonly #purger: PurgeRules;
  readonly #derivers: readonly Deriver[];
  readonly #index: ShareIndex;
  readonly #bounds: Bounds;

  constructor(policy: Policy, bounds: Bounds) {
    this.fingerprint = fingerprintOf(policy);
    this.#hasPurges = policy.purge.length > 0;
    this.#purger = new PurgeRules(policy);
    this.#derivers = policy.derive.map((rule) => new Deriver(rule, policy.model));
    this.#index = shareIndexOf(policy);
    this.#bounds = bounds;
  }

  isUpToDate({ policy, indexed, head, rebuild }: StateRow): boolean {
    return policy === this.fingerprint && indexed === head && !rebuild;
  }

  /** Takes in the new facts of the draft, or does one transaction's worth of catching up with the stored ones. */
  async step(draft: DraftGraph, state: StateRow): Promise<IndexStep> {
    const { policy, indexed, head, rebuild, stamp } = state;
    if (policy !== this.fingerprint || (!rebuild && head - indexed > STEP_FACTS)) return this.#beginRebuild(draft, state);
    if (rebuild) return this.#continueRebuild(draft, state, JSON.parse(rebuild));
    if (indexed === draft.last) return { changes: [], state: {} };
    // What is stored already cannot be refused.
    const budget = new Budget(indexed < head ? {} : this.#bounds);
    const seals = await this.#purger.purge(draft, indexed, draft.last, budget);
    if (this.#derivers.length > 0) {
      const purged = [...draft.purged].map((id) => draft.fact(id)).filter((fact) => !fact.purged);
      const changed = groupByType([...(await draft.between(indexed, draft.last)), ...purged]);
      for (const deriver of this.#derivers) await deriver.update(draft, changed, budget);
    }
    return { changes: [...seals, ...(await this.#index.update(draft, indexed, stamp, budget))], state: { indexed: draft.last } };
  }

  get #afterPurges(): Rebuild['phase'] {
    return this.#derivers.length > 0 ? 'derive' : 'count';
  }

  #beginRebuild(draft: DraftGraph, { indexed, head, revision, rebuild }: StateRow): IndexStep {
    const unfinished: Rebuild | undefined = rebuild ? JSON.parse(rebuild) : undefined;
    // A period that ends at the position at which it began would be empty, so the change takes up a number of its own.
    if (!unfinished && head > 0 && indexed === head)
      draft.addStub({ type: 'Factline.Policy', hash: digest('').replace(/[-_]/g, '+') });
    const next: Rebuild = {
      phase: this.#hasPurges ? 'purge' : this.#afterPurges,
      done: 0,
      target: draft.last,
      position: unfinished?.position ?? draft.last,
      lastWithRows: unfinished ? head : indexed,
    };
    const state = {
      policy: this.fingerprint,
      generation: randomId(),
      stamp: revision + 1,
      rebuild: head > 0 ? JSON.stringify(next) : null,
    };
    return { changes: [{ kind: 'clear', table: SEALS }], state };
  }

  async #continueRebuild(draft: DraftGraph, { stamp }: StateRow, rebuild: Rebuild): Promise<IndexStep> {
    const { phase, done, target, position, lastWithRows } = rebuild;
    const goOn = (changes: Change[], next: Partial<Rebuild>) => ({
      changes,
      state: { rebuild: JSON.stringify({ ...rebuild, ...next }) },
    });
    if (phase === 'purge' || phase === 'derive') {
      const last = Math.min(draft.head, done + STEP_FACTS);
      const seals = phase === 'purge' ? await this.#purger.purge(draft, done, last, new Budget()) : [];
      for (const deriver of phase === 'derive' ? this.#derivers : [])
        await deriver.rebuild(draft, await draft.between(done, last), new Budget());
      const next = phase === 'purge' ? this.#afterPurges : 'count';
      return goOn(seals, last < draft.head ? { done: last } : { phase: next, done: 0, target: draft.last });
    }
    const last = Math.min(target, done + STEP_FACTS);
    let changes: Change[] = [];
    if (phase === 'count') {
      changes = await this.#index.rebuild(draft, done, last, target, {
        lastWithRows: Math.max(lastWithRows, done),
        stamp,
        opened: position,
      });
      if (last < target) return goOn(changes, { done: last });
      if (lastWithRows > 0) return goOn(changes, { phase: 'end', done: 0 });
    } else {
      for (const table of [SHARES, ADMISSIONS]) {
        const rows = await draft.reader.select(table, table.all, { by: 'fact', after: done, through: last });
        const unsupported = rows.filter((row) => row.until === null && row.stamp !== stamp);
        changes.push({ kind: 'put', table, rows: unsupported.map((row) => ({ ...row, until: position, support: 0 })) });
      }
      if (last < lastWithRows) return goOn(changes, { done: last });
    }
    return { changes, state: { rebuild: null, indexed: target } };
  }
}

/** How many facts the shares take into account, if that is worth a report of progress. */
export function progressOf({ rebuild, indexed }: StateRow): number | undefined {
  if (!rebuild) return indexed;
  const { phase, done }: Rebuild = JSON.parse(rebuild);
  return phase === 'count' && done > 0 ? done : undefined;
}
