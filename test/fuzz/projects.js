// What `factline check` reads: pages and policies, which it holds against each other.

import { printPolicy } from '../../src/policy/print.ts';
import { publishedRules } from '../../src/policy/rules.ts';
import { Findings } from '../../src/check/findings.ts';
import { findGaps } from '../../src/check/gaps.ts';
import { accessOf } from '../../src/check/page-access.ts';
import { Page } from '../../src/check/page.ts';
import { stockRules } from '../../src/check/stock-rules.ts';
import { FactlineError } from '../../src/text/error.ts';
import { AUTHOR_PAGE, AUTHOR_POLICY, READER_PAGE } from '../check/project.js';
import { blogPolicy, JINAGA_RULES, PATH_RULES } from '../policy/blog.js';

function check(text, policy) {
  const findings = new Findings();
  const access = accessOf(new Page({ name: 'page.html', text }), policy.model, publishedRules(policy), findings);
  const [mistake] = findings.problems;
  findGaps(access, policy, findings);
  printPolicy(stockRules([access], policy, findings));
  if (mistake) throw new FactlineError('invalid-markup', mistake);
}

const authorPolicy = blogPolicy(AUTHOR_POLICY);

export const PROJECTS = {
  'a checked page': { samples: [AUTHOR_PAGE, READER_PAGE], read: (text) => check(text, authorPolicy), inputsInTests: 15 },
  'a checked policy': {
    samples: [AUTHOR_POLICY, PATH_RULES, JINAGA_RULES],
    read: (text) => check(READER_PAGE, blogPolicy(text)),
    inputsInTests: 30,
  },
};
