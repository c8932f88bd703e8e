// Puts the steps of an element's ancestors before its own, so that one request serves all the rows of a list.

import { FactlineError } from '../text/error.ts';
import { cached } from './cache.ts';
import { namesIn, renamed } from './names.ts';
import { chainOf, ME_LABEL, selectionsOf, typeOfItems } from './path/scopes.ts';
import { after, chainsOfExpression, feedsOfChains, type Chain, type PortableFeed } from './portable.ts';
import type { Query, Scope } from './scope.ts';
import type { Condition, Expression, ValueProjection } from './tree.ts';

/** Unions in nested lists multiply. */
const MOST_REQUESTS = 256;

const LEFT_TO_DEVICE: Condition = { kind: 'filter', test: { kind: 'literal', value: true } };

/**
 * Takes out the conditions that join a query to the row of an outer list, and leaves them to the device. One request serves
 * all rows, so they would narrow it little, and a stock server fails on them.
 */
export function withoutJoinsToRows<Part extends Expression | Chain>(part: Part, scope: Scope): Part {
  const rows = new Set(chainOf(scope).flatMap(({ source, labels }) => (source ? labels.map(({ name }) => name) : [])));
  const loosen = (condition: Condition, index: number): Condition =>
    index > 0 && condition.kind === 'path' && rows.has(condition.label) ? LEFT_TO_DEVICE : condition;
  return JSON.parse(JSON.stringify(part), (key, value) => (key === 'conditions' ? value.map(loosen) : value));
}

/** Puts before a chain the matches that make the rows of a scope. There is one result for each part of a union or a choice. */
function throughSource(chain: Chain, { source, labels }: Scope): Chain[] {
  const names = namesIn(chain);
  if (!source || !labels.some(({ name }) => names.has(name))) return [chain];
  const { given, rowLabel } = source;
  return selectionsOf(withoutJoinsToRows(source.expression, source.scope))
    .filter((selection) => !rowLabel || typeOfItems(selection, given) === labels[0].type)
    .map(({ matches, projection }) =>
      after(
        matches,
        renamed(chain, (name) => (name === rowLabel ? (projection as ValueProjection).label : name)),
      ),
    );
}

/** Puts before each chain the matches that make the rows of a scope, and of the scopes around it. */
export function chainsAfterScopes(chains: Chain[], scope: Scope): Chain[] {
  for (const each of chainOf(scope)) {
    chains = chains.flatMap((chain) => throughSource(chain, each));
    if (chains.length > MOST_REQUESTS) {
      const message = `This needs more than ${MOST_REQUESTS} requests. Use fewer unions in the lists around it.`;
      throw new FactlineError('limit-exceeded', message);
    }
  }
  return chains;
}

/**
 * The feeds that the replicator must be asked for to answer a query. They are the same for every row, and their
 * givens are labels of root scopes, or `me`.
 *
 * The rows themselves are asked for by the query of their list. So a query that reads only the fields and predecessors of a
 * row needs nothing.
 */
export function composeQuery(query: Query): readonly PortableFeed[] {
  return cached(query, undefined, 'composed', '', () => {
    const { expression, scope } = query;
    const chains = chainsAfterScopes(chainsOfExpression(withoutJoinsToRows(expression, scope)), scope);
    const roots = chainOf(scope).flatMap(({ source, labels }) => (source ? [] : labels));
    return feedsOfChains(
      chains,
      [...roots, ME_LABEL],
      roots.filter((root) => query.given.includes(root)),
    );
  });
}
