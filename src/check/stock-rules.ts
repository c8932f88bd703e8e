// The rules under which a stock Jinaga server runs some pages. That server compares the shape of each feed with its
// rules, and gives a whole answer or none. So each feed gets its own rule, for the readers who may have all its answer.
// What that server cannot do as the policy says is left out and reported, and never printed in a wider form.

import { USER_TYPE } from '../model/fact-type.ts';
import type { PrintableRules } from '../policy/print.ts';
import type { Policy, PurgeRule, Users } from '../policy/rules.ts';
import { namesIn } from '../specification/names.ts';
import { shapeOf } from '../specification/rewrite.ts';
import type { Match, PathCondition, Specification } from '../specification/tree.ts';
import { audiencesOf, type Audience } from './audiences.ts';
import type { Findings } from './findings.ts';
import type { PageAccess, PageRead } from './page-access.ts';

const ON_STOCK = 'On a stock server,';

const firstPath = ({ conditions }: Match) => conditions[0] as PathCondition;
const onlyClimbs = (match: Match) => match.conditions.length === 1 && firstPath(match).left.length === 0;

/** A stock server climbs from the new fact, and then runs the rest on its store from one fact. */
function stockCanRun({ given: [fact], matches, projection }: Users): boolean {
  const pivot = matches.findIndex((match) => !onlyClimbs(match));
  if (pivot < 0) return fact.conditions.length === 0;
  const [first, ...others] = matches[pivot].conditions as PathCondition[];
  const earlier = [fact, ...matches.slice(0, pivot)].map(({ name }) => name);
  const used = namesIn([others, matches.slice(pivot + 1), projection]);
  const isSplit = first.right.length > 0;
  return (
    fact.conditions.length === 0 &&
    others.every(({ kind }) => kind !== 'path') &&
    (isSplit || matches.slice(0, pivot).some((match) => firstPath(match).right.length > 0 && match.name === first.label)) &&
    earlier.every((name) => !used.has(name) || (!isSplit && name === first.label))
  );
}

function stockAuthorization(pages: readonly PageAccess[], policy: Policy, findings: Findings): PrintableRules['authorization'] {
  const written = new Set(pages.flatMap(({ writes }) => writes.map(({ type }) => type)));
  return policy.authorization.filter((rule) => {
    const { type, by } = rule;
    if (typeof by === 'string' && !rule.conditions) return true;
    // That server stores a user when they log in.
    if (type === USER_TYPE && typeof by !== 'string' && by.matches.length === 0) return false;
    if (!rule.isWider && typeof by !== 'string' && stockCanRun(by)) return true;
    const message =
      `${ON_STOCK} this rule for ${type} cannot run, so it is left out. ` +
      'That server follows one path to users, with no "and", no "if", no test of values and no condition on the new fact.';
    findings[written.has(type) ? 'problem' : 'note'](rule, message);
    return false;
  });
}

/** A stock server refuses a feed that could show a purged fact, whether or not there is one. */
function respects({ matches }: Specification, { when }: PurgeRule): boolean {
  const [root] = when.given;
  const wanted = shapeOf(root.name, when.matches);
  const mirrors = ({ name, conditions }: Match) =>
    conditions.some((test) => test.kind === 'existential' && !test.exists && shapeOf(name, test.matches) === wanted);
  const passesThrough = ({ left, right }: PathCondition): boolean => {
    const passed = [...left, ...right].slice(0, left.length > 0 && right.length > 0 ? undefined : -1);
    return passed.some(({ type }) => type === root.type);
  };
  return matches.every(
    (match) =>
      (match.type !== root.type || mirrors(match)) &&
      !match.conditions.some((path) => path.kind === 'path' && passesThrough(path)),
  );
}

function stockReaders(read: PageRead, { model }: PageAccess, policy: Policy, findings: Findings): Audience[] {
  const { feed, startTag } = read;
  const purge = policy.purge.find((rule) => !respects(feed, rule));
  if (purge) {
    const message =
      `${ON_STOCK} ${startTag} could show what the purge rule at ${purge.file}:${purge.line} removes, so it gets no rule. ` +
      "Add that rule's path here as a negative condition.";
    findings.problem(read, message);
    return [];
  }
  const rules = policy.distribution.filter(({ isWider }) => !isWider);
  const readers = audiencesOf(feed, rules, model, 'exactly');
  if (readers[0] === 'everyone') return readers;
  const printed = new Set(readers.map((audience) => JSON.stringify(audience)));
  const leavesOut = (audiences: readonly Audience[]): boolean => audiences.some((each) => !printed.has(JSON.stringify(each)));
  const outcome = readers.length > 0 ? 'is granted only to those who may read it in every case' : 'gets no rule';
  // An editor, or a part of the page for one user, is of no use to the readers who are left out.
  const kind = readers.length > 0 && (read.isForEditing || read.isPersonal) ? 'note' : 'problem';
  const inJinagaForm = rules.map((rule) => ({ ...rule, paths: undefined }));
  const isHeldBack = leavesOut(audiencesOf(feed, inJinagaForm, model, 'exactly'));
  if (isHeldBack) {
    const message =
      `${ON_STOCK} ${startTag} ${outcome}: that server would also give what a share rule keeps back, such as rows that fail ` +
      'a negative condition or earlier versions. If its readers may have those, share them, as with { .Deleted } in place ' +
      'of [!.Deleted], and history(.Title) in place of .Title.';
    findings[kind](read, message);
  } else if (leavesOut(audiencesOf(feed, policy.distribution, model, 'roughly'))) {
    const message =
      `${ON_STOCK} ${startTag} ${outcome}: it lacks some conditions of a share rule, and that server cannot apply them. ` +
      "Start the page where the rule starts, and repeat the rule's conditions in its path.";
    findings[kind](read, message);
  } else if (readers.length === 0) {
    const message =
      `${ON_STOCK} ${startTag} ${outcome}: it asks for more than the rules share with any one reader. ` +
      "Put the rule's positive conditions on the same step here, or start the rule where the page starts.";
    findings.problem(read, message);
  }
  return readers;
}

/** The first element that asks for each feed. One that shows it to anyone comes before one that edits it. */
function distinctReads({ reads }: PageAccess): PageRead[] {
  const rank = ({ isForEditing, isPersonal }: PageRead): number => +(isForEditing || isPersonal);
  const distinct = new Map<string, PageRead>();
  for (const read of reads.toSorted((left, right) => rank(left) - rank(right))) {
    const key = JSON.stringify(read.feed);
    if (read.feed.matches.length > 0 && !distinct.has(key)) distinct.set(key, read);
  }
  return [...distinct.values()];
}

export function stockRules(pages: readonly PageAccess[], policy: Policy, findings: Findings): PrintableRules {
  const rulesFor = (page: PageAccess) =>
    distinctReads(page).flatMap((read) =>
      stockReaders(read, page, policy, findings).map((readers) => ({ share: read.feed, with: readers })),
    );
  for (const rule of policy.derive)
    findings.problem(rule, `${ON_STOCK} nothing would write ${rule.type}, since that server derives no values.`);
  return {
    authorization: stockAuthorization(pages, policy, findings),
    distribution: pages.flatMap(rulesFor),
    purge: policy.purge,
  };
}
