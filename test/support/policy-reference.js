// What a policy means, by generate and test over a list of records. It shares no code with the feeds or the stores.
// A user is a reference to a `Jinaga.User`, or undefined for an anonymous caller.

import { keyOf, predecessorsOf } from '../../src/fact/record.ts';
import { requiredPredecessors } from '../../src/fact/versions.ts';
import { withAncestors } from './feed-tuples.js';
import { sharedByPaths } from './path-reference.js';
import { naiveAnswer, naiveRows } from './naive-evaluator.js';

const bind = (given, facts) =>
  Object.fromEntries(
    given.flatMap(({ name }, index) => [
      [name, facts[index]],
      [`given ${name}`, facts[index]],
    ]),
  );
const existentials = (conditions) => conditions.filter(({ kind }) => kind === 'existential');
const holds = (records, { exists, matches }, row) => naiveRows(records, matches, row).length > 0 === exists;

/** The givens' conditions as matches that bind the same facts again. */
const asMatches = (given) =>
  given.map(({ name, type, conditions }) => {
    return { name, type, conditions: [{ kind: 'path', left: [], label: `given ${name}`, right: [] }, ...conditions] };
  });

function rootsOf(records, given) {
  const choices = ({ type }) => records.filter((record) => record.type === type);
  return given.reduce((roots, label) => roots.flatMap((root) => choices(label).map((fact) => [...root, fact])), [[]]);
}

/** Rows in which a successor step finds only `records` without the new fact, which can only be bound again. */
function rowsBeforeStoring(records, newFact, matches, start) {
  return matches.reduce(
    (rows, { name, type, conditions }) => {
      const paths = conditions.filter(({ kind }) => kind === 'path');
      const visible = paths[0].left.length === 0 ? [...records, newFact] : records;
      return rows
        .flatMap((row) => naiveRows(visible, [{ name, type, conditions: paths }], row))
        .filter((row) => paths[0].left.length === 0 || keyOf(row[name]) !== newFact.key)
        .filter((row) =>
          existentials(conditions).every(
            ({ exists, matches: inner }) => rowsBeforeStoring(records, newFact, inner, row).length > 0 === exists,
          ),
        );
    },
    [start],
  );
}

/**
 * Whether the user may create `record`, when `records` are the stored facts and those accepted before it. If it is among
 * them, it is judged as if it were absent. The policy has no model, and its rules climb only through single roles.
 */
export function mayWrite(policy, records, record, user) {
  const rules = policy.authorization.filter(({ type, by }) => type === record.type && by !== 'nobody');
  if (rules.some(({ by }) => by === 'everyone')) return true;
  const asNew = { ...record, hash: 'new', key: keyOf(record) };
  const admitting = (fact) =>
    rules.find(({ by }) => {
      const rows = rowsBeforeStoring(records, asNew, [...asMatches(by.given), ...by.matches], bind(by.given, [fact]));
      return (
        user !== undefined &&
        rows.map((row) => row[by.projection.label]).some((found) => (found.key ?? keyOf(found)) === keyOf(user))
      );
    });
  const rule = admitting(asNew);
  if (!rule) return false;
  const role = rule.by.matches[0]?.conditions[0].right[0]?.name;
  const priors = (record.predecessors.prior ?? []).map((prior) => records.find((stored) => keyOf(stored) === keyOf(prior)));
  return priors.every((prior) => prior.predecessors[role]?.hash === record.predecessors[role].hash || admitting(prior));
}

/** Rows that pass every step and positive condition, each with its facts and the negative conditions left to judge. */
function completeRows(records, matches, start) {
  const extend = (partials, { name, type, conditions }) => {
    const step = { name, type, conditions: conditions.filter(({ kind }) => kind === 'path') };
    const stepped = partials.flatMap(({ row, facts, negatives }) =>
      naiveRows(records, [step], row).map((longer) => ({ row: longer, facts: [...facts, longer[name]], negatives })),
    );
    return existentials(conditions).reduce(judge, stepped);
  };
  const judge = (partials, condition) =>
    partials.flatMap(({ row, facts, negatives }) =>
      condition.exists
        ? completeRows(records, condition.matches, row).map((witness) => ({
            row,
            facts: [...facts, ...witness.facts],
            negatives: [...negatives, ...witness.negatives],
          }))
        : [{ row, facts, negatives: [...negatives, { condition, row }] }],
    );
  return matches.reduce(extend, [{ row: start, facts: [], negatives: [] }]);
}

function shareRows(records, matches, projection, start, shared) {
  const rows = completeRows(records, matches, start);
  for (const { row, facts, negatives } of rows) {
    facts.forEach((fact) => shared.add(fact));
    for (const negative of negatives) shareRows(records, negative.condition.matches, undefined, negative.row, shared);
    if (negatives.every((negative) => holds(records, negative.condition, negative.row)))
      shareBraces(records, projection, row, shared);
  }
  return rows;
}

function shareBraces(records, projection, row, shared) {
  if (projection?.kind === 'collection') shareRows(records, projection.matches, projection.projection, row, shared);
  for (const member of projection?.members ?? []) shareBraces(records, member.projection, row, shared);
}

/** The keys of the facts that the user may read. `replaced` has the keys of versions whose replacers are no longer stored. */
export function shareOf(policy, records, user, replaced = new Set()) {
  const shared = new Set();
  const inPaths = policy.distribution.flatMap(({ paths }) =>
    paths ? sharedByPaths(paths, policy.model, records, user, replaced) : [],
  );
  for (const rule of policy.distribution.filter(({ paths }) => !paths)) {
    const { given, matches, projection } = rule.share;
    const pathStarts = [...JSON.stringify(rule.share).matchAll(/"label":"(\w+)","right"/g)].map(([, label]) => label);
    const used = given.filter(({ name }) => pathStarts.length === 0 || pathStarts.includes(name));
    for (const root of rootsOf(records, given)) {
      const admitted =
        rule.with === 'everyone' ||
        (user && naiveAnswer(records, rule.with, root).some(({ $fact }) => keyOf($fact) === keyOf(user)));
      if (admitted) shareRows(records, [...asMatches(used), ...matches], projection, bind(given, root), shared);
    }
  }
  return new Set([...withAncestors(records, shared), ...inPaths].map(keyOf));
}

/** The keys of the facts that the purge rules remove from `records`, which come predecessors first. */
export function purgedFrom(policy, records) {
  const purged = new Set();
  // Only in Jinaga's language does a purge take the later versions of what it takes.
  const parentsOf = policy.purge.every((rule) => rule.erasesRoot) ? requiredPredecessors : predecessorsOf;
  for (const root of records) {
    const rowsBy = ({ when }) =>
      when.given[0].type === root.type ? naiveRows(records, when.matches, bind(when.given, [root])) : [];
    const rows = policy.purge.flatMap(rowsBy);
    if (rows.length === 0) continue;
    // A purge in paths leaves nothing that anyone can read.
    if (policy.purge.some((rule) => rule.erasesRoot && rowsBy(rule).length > 0)) purged.add(keyOf(root));
    const kept = new Set(withAncestors(records, rows.flatMap(Object.values)));
    const below = new Set([keyOf(root)]);
    for (const record of records) {
      if (!parentsOf(record).some((reference) => below.has(keyOf(reference)))) continue;
      below.add(keyOf(record));
      if (!kept.has(record)) purged.add(keyOf(record));
    }
  }
  for (const record of records) {
    if (parentsOf(record).some((reference) => purged.has(keyOf(reference)))) purged.add(keyOf(record));
  }
  return purged;
}
