// Reads purge rules. They are the only rules that devices read.

import type { Model } from '../model/model.ts';
import { readSpecification } from '../specification/parse.ts';
import { findsSuccessors, flattenMatches, NO_PROJECTION, renameLabels } from '../specification/rewrite.ts';
import type { Specification } from '../specification/tree.ts';
import { Scanner } from '../text/scanner.ts';
import { RulePaths } from './rule-paths.ts';
import type { PurgeRule } from './rules.ts';

function readPathForm(scanner: Scanner, model: Model | undefined): Specification[] {
  const paths = new RulePaths(scanner, model);
  scanner.expect('when', 'and a path, as in: purge Blog.Post when .Purged');
  const { offset } = scanner;
  return paths.alternatives(paths.reader.expression(paths.root), offset).map(({ matches, isWider }) => {
    if (isWider)
      scanner.fail('A purge cannot be undone, so it cannot test or compare values. Name a marker, as in .Purged.', offset);
    return { given: [paths.given], matches, projection: NO_PROJECTION };
  });
}

/** Reads a specification in Jinaga's language, or `Type when path`, as the `when` of one or more rules. */
export function readPurgeRule(scanner: Scanner, model: Model | undefined): Specification[] {
  const { offset } = scanner;
  const fail = (message: string): never => scanner.fail(message, offset);
  return (scanner.peek('(') ? [readSpecification(scanner)] : readPathForm(scanner, model)).map((written) => {
    const { given, matches: nested } = renameLabels(written);
    if (given.length > 1) fail('A purge rule has one given, the fact to purge. Remove the others.');
    // The first of the flattened matches is the given itself.
    const {
      matches: [root, ...matches],
      negatives,
    } = flattenMatches([...given, ...nested]);
    if (negatives.length > 0) fail('A purge cannot be undone, so it takes no negative condition and no mutable property.');
    if (!findsSuccessors(matches)) fail(`This would purge every ${root.type}. Name the successor that marks one.`);
    return { given: [{ ...root, conditions: [] }], matches, projection: NO_PROJECTION };
  });
}

/** Reads texts of rules: specifications in Jinaga's language, `purge { … }` blocks, or `purge Type when path`. */
export function readPurgeRules(texts: readonly string[], model?: Model): Pick<PurgeRule, 'when' | 'erasesRoot'>[] {
  return texts.flatMap((text) => {
    const scanner = new Scanner(text, 'invalid-policy', { comments: true });
    const rules: ReturnType<typeof readPurgeRules> = [];
    const readRule = (): void => {
      const erasesRoot = !scanner.peek('(');
      for (const when of readPurgeRule(scanner, model)) rules.push({ when, erasesRoot });
    };
    while (!scanner.atEnd) {
      const isBlock = scanner.accept('purge') && scanner.accept('{');
      if (!isBlock) readRule();
      else while (!scanner.accept('}')) readRule();
    }
    return rules;
  });
}
