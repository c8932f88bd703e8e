// Tells "there is none" from "this device never asked".
//
// A fact that is on the device is known. That a fact has no successors of some type is known in two cases: the fact was
// made on this device, or the feed's steps led to it among the facts that the device had when the feed was last asked
// for and read to its end. A row that another feed brought later, or a push that has not reached every feed, is not covered.

import { factOf, type Binding } from '../engine/binding.ts';
import type { FactNode } from '../engine/fact-node.ts';
import type { Graph } from '../engine/graph.ts';
import { isTrue, type Item } from '../engine/item.ts';
import { itemsOf } from '../engine/live-value.ts';
import { rowsOf } from '../engine/rows.ts';
import { followRoles } from '../engine/steps.ts';
import { USER_TYPE } from '../model/fact-type.ts';
import { factsOfEach, withPathsOnly } from '../specification/conditions.ts';
import type { Chain } from '../specification/portable.ts';
import { existentialsOf } from '../specification/rewrite.ts';
import { pathOf, successorStepsOf, type SuccessorStep } from '../specification/successor-steps.ts';
import type { Expression, Match, Selection } from '../specification/tree.ts';
import type { Store } from '../storage/store.ts';
import type { Coverage, RootedQuery } from '../sync/index.ts';
import type { CurrentUser } from './current-user.ts';
import type { Subscription } from './subscription.ts';

/** The parts of a client that say where a fact came from. */
export interface FactOrigins {
  readonly store: Store;
  readonly user: CurrentUser;
  /** The facts that tags have described: `new` if they hold a fresh time or guid, and `shared` if any device could have made them. */
  readonly described: WeakMap<FactNode, 'new' | 'shared'>;
}

/** How much of an answer the device knows. With `some` it has the rows, but not all that is in them or that sorts them. */
export type Known = 'all' | 'some' | 'none';

type Row = Binding | undefined;

type Asked = Pick<Subscription, 'state'> & Partial<Pick<Subscription, 'coverage' | 'denial'>>;

/** What has been worked out for one step. */
interface StepCache {
  coverage: Coverage;
  /** How many facts its steps' types had when `isBehind` was worked out. */
  count: number;
  /** Whether any of those facts is later than the coverage. */
  isBehind: boolean;
  /** The facts from which the feed has taken this step. They stay covered, so the set only grows. */
  readonly starts: Set<FactNode>;
  hasAllStarts: boolean;
}

function isCovered({ id, arrival }: FactNode, { stored, sent }: Coverage): boolean {
  return id > 0 && id <= (arrival.local ? sent : stored);
}

const goesDown = (match: Match): boolean => pathOf(match).left.length > 0;

const bareMatches = new WeakMap<Match, readonly Match[]>();

/** A match without its conditions. The engine plans a match once, so the same match gives the same object. */
function bareOf(match: Match): readonly Match[] {
  if (!bareMatches.has(match)) bareMatches.set(match, [withPathsOnly(match)]);
  return bareMatches.get(match)!;
}

/** The rows that a chain had among the covered facts. */
function* coveredRows(graph: Graph, [match, ...rest]: Chain, outer: Row, coverage: Coverage): Generator<Row> {
  if (!match) return yield outer;
  for (const row of rowsOf(graph, bareOf(match), outer)) {
    if (goesDown(match) && !isCovered(row!.value as FactNode, coverage)) continue;
    const holds = existentialsOf(match).every(
      ({ exists, matches }) => coveredRows(graph, matches, row, coverage).next().done !== exists,
    );
    if (holds) yield* coveredRows(graph, rest, row, coverage);
  }
}

/** Says which answers to one query this device knows. */
export class Knowledge {
  readonly #device: FactOrigins;
  readonly #source: RootedQuery['source'];
  readonly #subscription: Asked;
  readonly #caches = new Map<SuccessorStep, StepCache>();
  /** Changes whenever the database loses facts that the caches may count on. */
  #generation: readonly (number | undefined)[] = [];

  constructor(device: FactOrigins, source: RootedQuery['source'], subscription: Asked) {
    this.#device = device;
    this.#source = source;
    this.#subscription = subscription;
  }

  /**
   * Whether an expression's value rests on something that the device knows. `items` are its items, if they are at hand.
   * Some rows of a list, or a count of them, may be shown. With `isWhole` they do not count, as for a value that is copied.
   */
  knows(expression: Expression, row: Row, isWhole = false, items?: readonly Item[]): boolean {
    const knows = (part: Expression): boolean => this.knows(part, row, isWhole);
    const itemsAt = (part: Expression): readonly Item[] => itemsOf(this.#graph, part, row);
    const isKnownToBe = (value: boolean, part: Expression): boolean => this.knows(part, row) && isTrue(itemsAt(part)) === value;
    switch (expression.kind) {
      case 'selection':
        return this.#knowsSelection(expression, row, isWhole, items);
      case 'union':
        return expression.parts.every(knows) || (!isWhole && expression.parts.some((part) => isKnownToBe(true, part)));
      case 'and':
      case 'or': {
        const sides = [expression.left, expression.right];
        return sides.every(knows) || sides.some((side) => isKnownToBe(expression.kind === 'or', side));
      }
      case 'choice':
        if ([expression.test, expression.then, expression.otherwise].every(knows)) return true;
        return knows(expression.test) && knows(isTrue(itemsAt(expression.test)) ? expression.then : expression.otherwise);
      case 'each': {
        const isKnownFor = (each: Row): boolean => this.knows(expression.value, each, isWhole);
        return knows(factsOfEach(expression)) && rowsOf(this.#graph, expression.matches, row).every(isKnownFor);
      }
      case 'aggregate':
        return (!isWhole && !!items && isTrue(items)) || knows(expression.of);
      default:
        return Object.values(expression)
          .flat()
          .every((part) => !part?.kind || knows(part));
    }
  }

  /** Whether the device would have the rows of these matches, if there were any. `isEditable` says that they are a mutable property. */
  knowsRows(matches: readonly Match[], row: Row, isEditable = false): boolean {
    const steps = successorStepsOf(this.#source);
    const firstDown = matches.findIndex(goesDown);
    for (let index = 0; index < matches.length; index++) {
      const match = matches[index];
      const step = steps.get(match);
      if (step && this.#isCoveredEverywhere(step)) continue;
      // A fact that the steps lead down to is evidence by itself. One that they lead up to is always there.
      if (!step && ((firstDown >= 0 && index > firstDown) || match.conditions.length === 1)) continue;
      for (const each of rowsOf(this.#graph, matches.slice(0, index), row)) {
        if (!(step ? this.#knowsStep(step, each, isEditable) : this.#knowsConditions(match, each))) return false;
      }
    }
    return true;
  }

  get #graph(): Graph {
    return this.#device.store.graph;
  }

  #knowsSelection(selection: Selection, row: Row, isWhole: boolean, items: readonly Item[] | undefined): boolean {
    const { matches } = selection;
    const isProperty = (match: Match): boolean => !goesDown(match) || match.conditions[1]?.kind === 'current';
    const areProperties = matches.every(isProperty);
    const isShownByItems = matches.some(goesDown) && (!isWhole || areProperties);
    if (isShownByItems && items?.length) return true;
    return (
      this.knowsRows(matches, row, areProperties && !isWhole) ||
      (isShownByItems && !items && itemsOf(this.#graph, selection, row).length > 0)
    );
  }

  #knowsConditions(match: Match, outer: Row): boolean {
    return rowsOf(this.#graph, bareOf(match), outer).every((row) =>
      match.conditions.every((condition) => {
        if (condition.kind === 'filter') return this.knows(condition.test, row);
        if (condition.kind !== 'existential') return true;
        const { matches } = condition;
        return this.knowsRows(matches, row) || (matches.some(goesDown) && rowsOf(this.#graph, matches, row).length > 0);
      }),
    );
  }

  #knowsStep(step: SuccessorStep, row: Row, isEditable: boolean): boolean {
    const { label, right } = step.path;
    return followRoles(factOf(row, label), right).every((start) => {
      if (this.#isOwn(start, isEditable) || this.#wasTakenFrom(step, start, row)) return true;
      // A described fact need not be stored. The feed would have brought it, with its successors, if it were.
      const finding = right.length === 0 && this.#device.described.get(start) === 'shared' ? step.rowMatches : undefined;
      return finding !== undefined && this.knowsRows(finding, row);
    });
  }

  /**
   * Whether the fact's successors count as known because it was made on this device. Another device may have added to it
   * once it was sent, so an answer that is on its way is waited for. With `isEditable` it is not, or early typing would be
   * lost. That is safe, because an edit replaces only the versions that were shown, and conflicts with any other.
   */
  #isOwn(fact: FactNode, isEditable: boolean): boolean {
    const { state, coverage, denial } = this.#subscription;
    const { user, described } = this.#device;
    const origin = described.get(fact);
    if (state === 'denied' || denial || origin === 'shared') return false;
    const isUser = fact.type === USER_TYPE;
    if (!isUser && (fact.pending || (origin === 'new' && !fact.present))) return true;
    // What others have added to it may have been here, and have been let go.
    if (fact.id > 0 && fact.id < (this.#device.store.head.letGoAt ?? 0)) return false;
    return (
      (isEditable || state !== 'waiting' || !!coverage) && (isUser ? fact === user.node && user.isDeviceKey : fact.arrival.local)
    );
  }

  /** This is the usual case, and costs the same however many rows there are. */
  #isCoveredEverywhere(step: SuccessorStep): boolean {
    const cache = this.#cacheOf(step);
    if (!cache) return false;
    let count = 0;
    for (const type of step.leadingTypes) count += this.#graph.table(type).nodes.length;
    if (count !== cache.count && !cache.isBehind) {
      const isLater = (fact: FactNode): boolean => !isCovered(fact, cache.coverage);
      cache.isBehind = step.leadingTypes.some((type) => this.#graph.table(type).nodes.findLast(isLater));
      cache.count = count;
    }
    return !cache.isBehind;
  }

  #wasTakenFrom(step: SuccessorStep, start: FactNode, row: Row): boolean {
    const cache = this.#cacheOf(step);
    if (!cache || (start.present && !isCovered(start, cache.coverage))) return false;
    if (!cache.starts.has(start) && !cache.hasAllStarts) {
      for (const chain of step.chainsToStart) {
        for (const found of coveredRows(this.#graph, chain, row, cache.coverage)) cache.starts.add(found!.value as FactNode);
      }
      cache.hasAllStarts = this.#device.store.partial.types.length === 0;
    }
    return cache.starts.has(start);
  }

  #cacheOf(step: SuccessorStep): StepCache | undefined {
    const { coverage, state, denial } = this.#subscription;
    const { generation, head } = this.#device.store;
    if (this.#generation[0] !== generation || this.#generation[1] !== head.letGoAt) {
      this.#caches.clear();
      this.#generation = [generation, head.letGoAt];
    }
    if (!coverage || state === 'denied' || denial) return undefined;
    const former = this.#caches.get(step);
    if (former?.coverage === coverage) return former;
    const cache = { coverage, count: 0, isBehind: false, starts: former?.starts ?? new Set(), hasAllStarts: false };
    this.#caches.set(step, cache);
    return cache;
  }
}
