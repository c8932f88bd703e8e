// Puts the steps of an element's ancestors before its own, so that one request serves all the rows of a list.

import { FactlineError } from '../text/error.ts';
import { cached } from './path/cache.ts';
import { namesIn, renamed } from './path/names.ts';
import { chainOf, ME_LABEL, selectionsOf, typeOfItems } from './path/scopes.ts';
import { after, chainsOfExpression, specificationsOf, type Chain } from './portable.ts';
import type { Query, Scope } from './scope.ts';
import type { Condition, Expression, Specification, ValueProjection } from './tree.ts';

/** Unions in nested lists multiply. */
const MOST_REQUESTS = 256;

const LEFT_TO_DEVICE: Condition = { kind: 'filter', test: { kind: 'literal', value: true } };

/**
 * Leaves joins to the rows of outer lists to the device. One request serves all rows, so they would narrow it little,
 * and they would tie two chains of ancestors together, on which a stock server fails.
 */
function withoutJoinsToRows({ expression, scope }: Query): Expression {
  const rows = new Set(chainOf(scope).flatMap(({ source, labels }) => (source ? labels.map(({ name }) => name) : [])));
  const loosen = (condition: Condition, index: number): Condition =>
    index > 0 && condition.kind === 'path' && rows.has(condition.label) ? LEFT_TO_DEVICE : condition;
  return JSON.parse(JSON.stringify(expression), (key, value) => (key === 'conditions' ? value.map(loosen) : value));
}

/** The ways to a chain's start from the scope around this one: one for each part of a union or a choice. */
function throughSource(chain: Chain, { source, labels }: Scope): Chain[] {
  const names = namesIn(chain);
  if (!source || !labels.some(({ name }) => names.has(name))) return [chain];
  const { given, rowLabel } = source;
  return selectionsOf(withoutJoinsToRows(source))
    .filter((selection) => !rowLabel || typeOfItems(selection, given) === labels[0].type)
    .map(({ matches, projection }) =>
      after(
        matches,
        renamed(chain, (name) => (name === rowLabel ? (projection as ValueProjection).label : name)),
      ),
    );
}

/**
 * The requests that a query needs, which are the same for every row. Their givens are labels of root scopes, or `me`.
 *
 * The rows themselves, and the evidence for their filters, are asked for by the queries that make them. So a query
 * that reads only a row's fields and predecessors needs no request.
 */
export function composeQuery(query: Query): readonly Specification[] {
  return cached(query, undefined, 'composed', '', () => {
    const scopes = chainOf(query.scope);
    let chains = chainsOfExpression(withoutJoinsToRows(query));
    for (const scope of scopes) {
      chains = chains.flatMap((chain) => throughSource(chain, scope));
      if (chains.length > MOST_REQUESTS) {
        const message = `This needs more than ${MOST_REQUESTS} requests. Use fewer unions in the lists around it.`;
        throw new FactlineError('limit-exceeded', message);
      }
    }
    const roots = scopes.flatMap(({ source, labels }) => (source ? [] : labels));
    return specificationsOf(
      chains,
      [...roots, ME_LABEL],
      roots.filter((root) => query.given.includes(root)),
    );
  });
}
