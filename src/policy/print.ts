// Writes rules in Jinaga's language.

import { namedByType, printSpecification } from '../specification/print.ts';
import type { Specification } from '../specification/tree.ts';
import { spellType } from '../text/scanner.ts';
import type { AuthorizationRule, DistributionRule, PurgeRule, WithoutSource } from './rules.ts';

const INDENT = '  ';

export interface PrintableRules {
  readonly authorization: readonly WithoutSource<AuthorizationRule>[];
  readonly distribution: readonly WithoutSource<DistributionRule>[];
  readonly purge: readonly Pick<PurgeRule, 'when'>[];
}

function printReadably(specification: Specification): string {
  return printSpecification(namedByType(specification), INDENT);
}

export function printAuthorization({ type, by }: WithoutSource<AuthorizationRule>): string {
  return by === 'everyone' ? `any ${spellType(type)}` : by === 'nobody' ? `no ${spellType(type)}` : printReadably(by);
}

export function printDistribution({ share, with: users }: WithoutSource<DistributionRule>): string {
  return `share ${printReadably(share)} with ${users === 'everyone' ? users : printReadably(users)}`;
}

/** One block of each kind, since a stock server keeps only the last. Equal rules are written once. */
export function printPolicy({ authorization, distribution, purge }: PrintableRules): string {
  const blocks = {
    authorization: authorization.map(printAuthorization),
    distribution: distribution.map(printDistribution),
    purge: purge.map(({ when }) => printReadably(when)),
  };
  return Object.entries(blocks)
    .map(([kind, rules]) => `${kind} {\n${[...new Set(rules)].map((rule) => `${INDENT}${rule}\n`).join('')}}\n`)
    .join('');
}
