// Turns the answers to windows into pages. Callers who may read the same rows share the work, and each gets only the facts
// that they lack.

import { type FactReference, keyOf, referenceTo } from '../../../fact/record.ts';
import { USER_TYPE } from '../../../model/fact-type.ts';
import type { Policy } from '../../../policy/rules.ts';
import { denialOf } from '../../../protocol/denial.ts';
import type { WindowRequest } from '../../../protocol/window.ts';
import { Recent } from '../collections.ts';
import { type CoreLimits, type FeedDecision, type FeedPage, type Reader, userOf } from '../contract.ts';
import { type Decider, OPEN } from '../feeds/decider.ts';
import { recordSource } from '../feeds/pager.ts';
import type { StopSignal } from '../feeds/stop-signal.ts';
import { Budget } from '../limits/budget.ts';
import { claiming, type MemoryPool } from '../limits/memory-pool.ts';
import { idsInView } from '../query/view.ts';
import type { StateFinder } from '../shares/fact-states.ts';
import { scopeOf, shareOf, type ShareView } from '../shares/share-view.ts';
import { withAncestors } from '../store/ancestors.ts';
import { digest } from '../store/digest.ts';
import { receiptOf, type Snapshot } from '../store/snapshot.ts';
import { WindowCache } from './cache.ts';
import { TAG_LENGTH } from './delivery.ts';
import { type Audiences, Sight } from './sight.ts';
import { declined, WindowPlan, type WorkedAnswer } from './window-plan.ts';
import { Abandoned, WindowWork } from './work.ts';

const CACHED_CHARACTERS = 1_000_000;
const BOOKMARK = /^(\d{1,15})\.([\w-]{0,32})\.([\w-]{0,128})\.([\w-]{1,32})\.([\w-]*)$/;
const [FACT_BYTES, RESULT_BYTES] = [100, 150];

/** A window with its givens, as one caller follows it. */
export interface OpenWindow {
  readonly plan: WindowPlan;
  readonly given: readonly FactReference[];
  readonly caller: Reader;
  readonly address: string;
  readonly signal: StopSignal;
}

/** An answer as it is sent. */
export interface SentAnswer extends WorkedAnswer {
  /** It differs whenever a device would have to hear of the answer. */
  readonly stamp: string;
  readonly tags: string;
  /** The facts of all its deliveries. */
  readonly facts: ReadonlyMap<number, number>;
  readonly bytes: number;
}

/** What a device has: a bookmark, and on a live connection also the answer behind it. */
export interface WindowPosition {
  readonly bookmark: string;
  readonly answer?: SentAnswer;
}

function toSend(worked: WorkedAnswer): SentAnswer {
  const { answer, deliveries, outer } = worked;
  const tags = [...new Set(deliveries.map(({ tag }) => tag))].join('');
  const facts = new Map(deliveries.flatMap((delivery) => [...delivery.facts]));
  const text = JSON.stringify(answer.results ?? null);
  // A live window need not tell of every byte that it grows by.
  const stamp = digest(text + tags + Math.floor(Math.log2(answer.size))).slice(0, 12);
  const bytes = FACT_BYTES * (facts.size + outer.size) + RESULT_BYTES * deliveries.length + 4 * text.length;
  return { ...worked, stamp, tags, facts, bytes };
}

export class WindowPager {
  readonly #policy: Policy | undefined;
  readonly #decider: Decider | undefined;
  readonly #states: StateFinder;
  readonly #limits: CoreLimits;
  readonly #memory: MemoryPool;
  readonly #cache: WindowCache;
  readonly #plans = new Recent<string, WindowPlan>(CACHED_CHARACTERS, ({ weight }) => weight);

  constructor(
    policy: Policy | undefined,
    decider: Decider | undefined,
    states: StateFinder,
    limits: CoreLimits,
    memory: MemoryPool,
  ) {
    this.#policy = policy;
    this.#decider = decider;
    this.#states = states;
    this.#limits = limits;
    this.#memory = memory;
    this.#cache = new WindowCache(limits.indexBytes);
  }

  planOf(text: string, read: () => WindowRequest): WindowPlan {
    const plan = this.#plans.get(text) ?? new WindowPlan(read(), text);
    if (!this.#plans.get(text)) this.#plans.set(text, plan);
    return plan;
  }

  /** Gives no page if the answer is still the one in `from`. */
  async page(snapshot: Snapshot, window: OpenWindow, from: WindowPosition): Promise<{ page?: FeedPage; next: WindowPosition }> {
    const { caller, plan, given } = window;
    const share = this.#policy && (await shareOf(snapshot, caller));
    const key = `window ${plan.id} ${given.map(keyOf).join()}`;
    let answer = await this.#answerFor(snapshot, window, key, share && new Set(share.audiences.keys()));
    if (share && answer.answer.results && (await this.#isDenied(snapshot, window, share, key, answer))) {
      answer = toSend(declined(answer.answer.size));
    }

    const [, commit = 0, id = '', scope, stamp, tags] = BOOKMARK.exec(from.bookmark) ?? [];
    const ownScope = share ? snapshot.state.generation + scopeOf(caller) : '';
    const restored = !(await snapshot.knows({ commit: Number(commit), id }));
    // A device erases what it loses with an audience, and would lack it if it joined again.
    const isValid = !restored && scope === ownScope && (share?.lastLeft ?? 0) <= Number(commit);
    const at = receiptOf(snapshot.state);
    const next = { bookmark: [at.commit, at.id, ownScope, answer.stamp, answer.tags].join('.'), answer };
    const hasNews = !isValid || stamp !== answer.stamp;
    if (!hasNews && from.answer) return { next: { ...next, answer: from.answer } };

    const had = isValid ? from.answer : undefined;
    // An unlisted ancestor goes only to the callers who have it in their share.
    const readers = snapshot.graph.unlisted.size > 0 ? share!.signature() : '';
    const lackKey = `${key} ${answer.stamp} ${had?.stamp ?? (isValid ? tags : '')} ${readers}`;
    const { references, records, objections } = await snapshot.once(lackKey, () =>
      this.#lackedBy(snapshot, window, answer, isValid ? tags : '', had, share),
    );
    const told = [...(await this.#states.toldOf(objections, userOf(caller), share))];
    await snapshot.graph.fetch(told.map(([fact]) => fact));
    const states = new Map(told.map(([fact, state]) => [keyOf(snapshot.graph.fact(fact)), state]));
    const page = { references, records, states, at, bookmark: next.bookmark, more: false, restored, decision: OPEN };
    return { page: { ...page, window: { answer: answer.answer, hasNews } }, next };
  }

  /** Takes the answer that was worked out for another caller if it fits. Callers who differ from that one alike share another. */
  async #answerFor(snapshot: Snapshot, window: OpenWindow, key: string, audiences: Audiences): Promise<SentAnswer> {
    for (;;) {
      try {
        const { answer, sight } = await snapshot.once(key, () => this.#workOut(snapshot, window, new Sight(audiences)));
        if (sight.fits(audiences)) return answer;
        key += `/${sight.signatureOf(audiences)}`;
      } catch (error) {
        if (!(error instanceof Abandoned) || window.signal.aborted) throw error;
      }
    }
  }

  async #workOut(snapshot: Snapshot, { plan, given, address, signal }: OpenWindow, sight: Sight) {
    const { request } = plan;
    const absentUsers = new Map<number, FactReference>();
    const ids = await idsInView(sight.viewOf(snapshot), given);
    const facts = new Map<string, number>();
    for (const [index, { name, type }] of request.given.entries()) {
      const id = ids[index] ?? Number.MAX_SAFE_INTEGER - index;
      if (ids[index] === undefined) absentUsers.set(id, given[index]);
      if (ids[index] !== undefined || (type === USER_TYPE && !plan.givensRead.has(name))) facts.set(name, id);
    }
    // Nothing in the share stands behind a given that is not in it. And an unlisted fact is no part of its successors' share.
    if (facts.size < given.length || [...plan.types].some((type) => snapshot.graph.unlisted.has(type))) {
      return { answer: toSend(declined(0)), sight };
    }
    const [policy, states, limits, memory] = [this.#policy, this.#states, this.#limits, this.#memory.account(address)];
    const context = { request, absentUsers, policy, states, limits, memory, address, signal, turns: new Budget() };
    const answer = toSend(await plan.answer(new WindowWork(context, snapshot, sight), this.#cache, facts));
    snapshot.addWeight(answer.facts.size);
    return { answer, sight };
  }

  /** A view that the rules cannot serve gets no window. The device then asks for its feeds, whose decisions say why. */
  #isDenied(snapshot: Snapshot, { plan, given, caller }: OpenWindow, share: ShareView, key: string, answer: SentAnswer) {
    const user = userOf(caller);
    return snapshot.once(`${key} denied ${!user} ${share.user} ${share.signature()}`, async () => {
      await snapshot.graph.fetch(answer.facts.keys());
      const page = { after: 1, isContinued: true, listed: [...answer.facts.keys()].map((id) => snapshot.graph.fact(id)) };
      for (const [index, { uses, feeds }] of plan.wholeQueries.entries()) {
        const decisions: FeedDecision[] = [];
        for (const specification of feeds) {
          const roots = specification.given.map(({ name }) => given[plan.request.given.findIndex((each) => each.name === name)]);
          const id = `${key} ${index} ${decisions.length}`;
          decisions.push(await this.#decider!.decide(user, share, { id, specification, given: roots }, page));
        }
        if (denialOf(uses, decisions)) return true;
      }
      return false;
    });
  }

  #lackedBy(
    snapshot: Snapshot,
    { address }: OpenWindow,
    answer: SentAnswer,
    tags: string,
    had: SentAnswer | undefined,
    view: ShareView | undefined,
  ) {
    const { graph } = snapshot;
    const held = new Set(tags.match(new RegExp(`.{${TAG_LENGTH}}`, 'g')));
    const kept = new Set(answer.deliveries.flatMap(({ tag, facts }) => (held.has(tag) ? [...facts.keys()] : [])));
    const isLacked = (id: number): boolean =>
      !kept.has(id) && !answer.outer.has(id) && !(had?.facts.has(id) && had.facts.get(id) === answer.facts.get(id));
    return claiming(this.#memory.account(address), async (claim) => {
      const keep = (generation: number[]) => generation.filter(isLacked);
      const facts = await withAncestors(graph, [...answer.facts.keys()].filter(isLacked), { claim, keep, view });
      const objections = await this.#states.objectionsTo(graph, facts, new Budget({ ...this.#limits, claim }));
      snapshot.addWeight(1 + facts.length / 2);
      return { references: facts.map(referenceTo), records: recordSource(snapshot, facts), objections };
    });
  }
}
