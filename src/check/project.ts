// Checks the files of a project against each other.

import { dirname } from 'node:path';
import { USER_TYPE } from '../model/fact-type.ts';
import { mergeModels, readModel } from '../model/model.ts';
import { exposuresOf } from '../policy/exposure.ts';
import { isModelFile, readModelFiles, readPolicy } from '../policy/parse.ts';
import { printPolicy } from '../policy/print.ts';
import { mistakeIn, type FileMistake, type Policy, type PolicyFile, publishedRules } from '../policy/rules.ts';
import { typesOf } from '../specification/names.ts';
import { invalidOption } from '../text/error.ts';
import { checkCatalogues } from './catalogues.ts';
import { checkFileMembers } from './file-mistakes.ts';
import { findFiles, isInside, PAGE, POLICY, readFiles, readScripts } from './files.ts';
import { Findings } from './findings.ts';
import { findGaps } from './gaps.ts';
import { noteHiddenRoles } from './hidden-roles.ts';
import { accessOf, type PageAccess } from './page-access.ts';
import { findPageMistakes } from './page-mistakes.ts';
import { Page } from './page.ts';
import { checkPolicyRoles } from './roles.ts';
import { stockRules } from './stock-rules.ts';
import { noteWithheld } from './withheld.ts';

export interface Project {
  /** Files and folders in which to look for anything. */
  readonly paths: readonly string[];
  /** The folders that `factline serve` is given. With any for policies, no other policy counts. */
  readonly policyFolders: readonly string[];
  readonly siteFolders: readonly string[];
  /** Whether the pages are to run on a stock Jinaga server. */
  readonly isForStockServer?: boolean;
}

export interface Report {
  /** What a replicator would apply. Without a policy file it has no rules, and the model is that of all model files. */
  readonly policy: Policy;
  readonly findings: Findings;
  readonly counts: { readonly page: number; readonly 'policy file': number; readonly 'model file': number };
  /** The text of a policy for a stock server. There is none while the project has other problems. */
  readonly stockPolicy: string | undefined;
}

/** The policy files, with the models that a replicator would read beside them; without any there, with all the models. */
function policyFilesOf(files: readonly PolicyFile[], { policyFolders }: Project): PolicyFile[] {
  if (policyFolders.length > 0) {
    const names = findFiles(policyFolders);
    if (names.some((name) => POLICY.test(name))) return files.filter(({ name }) => names.includes(name) && !PAGE.test(name));
    invalidOption(`There is no *.policy file in "${policyFolders.join('", "')}".`);
  }
  const policies = files.filter(({ name }) => POLICY.test(name));
  const models = policies.length > 0 ? files.filter(isModelFile) : [];
  const beside = models.filter((model) => policies.some(({ name }) => isInside(dirname(name), model.name)));
  return [...policies, ...(beside.length > 0 ? beside : models)];
}

/** A page with no replicator that has nothing in common with the policy belongs to some other application. */
function isUnder(policy: Policy, page: Page, { reads, writes }: PageAccess): boolean {
  if (page.all('fact-client').some((client) => client.getAttribute('replicator') !== null)) return true;
  const ruled = typesOf(
    [policy.authorization, policy.distribution, policy.purge],
    new Set(policy.model.types.map(({ name }) => name)),
  );
  return [...typesOf([reads, writes])].some((type) => ruled.has(type) && !type.startsWith(USER_TYPE));
}

export function checkProject(project: Project): Report {
  const findings = new Findings();
  const report = (mistakes: readonly FileMistake[]) => mistakes.forEach((mistake) => findings.problem(mistake, mistake.message));
  const paths = [...project.paths, ...project.policyFolders, ...project.siteFolders];
  const files = readFiles(findFiles(paths), findings);
  const models = files.filter(isModelFile);
  for (const { name, text } of models) report(readModel(text).mistakes.map((mistake) => mistakeIn(name, mistake)));

  const policyFiles = policyFilesOf(files, project);
  const { policy, mistakes } = readPolicy(policyFiles);
  report(mistakes);
  noteHiddenRoles(policyFiles.filter(isModelFile), policy.model, findings);
  const hasPolicy = policyFiles.length > 0;
  if (project.isForStockServer && !hasPolicy)
    invalidOption('--jinaga translates a policy, and no *.policy file was found. Name its folder too.');
  // A rule that could not be read would show again as a gap in every page.
  const findsGaps = hasPolicy && findings.problems.length === 0;

  const pages = files.filter(({ name }) => PAGE.test(name));
  let scripts: string[] | undefined;
  const governed: PageAccess[] = [];
  for (const file of pages.filter(({ text }) => /<fact-/i.test(text))) {
    const page = new Page(file, project.siteFolders);
    findPageMistakes(page, () => (scripts ??= readScripts(paths)), findings);
    checkCatalogues(page, findings);
    const modules = page.modules(models, findings);
    const read = modules && readModelFiles(modules);
    report(read?.mistakes ?? []);
    if (!read || read.mistakes.length > 0) continue;
    noteHiddenRoles(modules, read.model, findings);
    const access = accessOf(page, read.model, publishedRules(policy), findings);
    if (hasPolicy && !isUnder(policy, page, access)) continue;
    governed.push(access);
    if (findsGaps) findGaps(access, policy, findings);
    if (findsGaps) checkFileMembers(access.writes, access.model, policy.model, findings);
  }
  checkPolicyRoles(policy, mergeModels([policy.model, ...governed.map(({ model }) => model)]).model, findings);
  for (const remark of exposuresOf(policy)) findings.note(remark, remark.message);
  if (findsGaps) noteWithheld(policy, findings);
  if (pages.length === 0 && !hasPolicy) report(readModelFiles(models).mistakes);

  const printsRules = project.isForStockServer && findings.problems.length === 0;
  const stockPolicy = printsRules ? printPolicy(stockRules(governed, policy, findings)) : undefined;
  return {
    policy: hasPolicy ? policy : { ...policy, model: readModelFiles(models).model },
    findings,
    counts: {
      page: pages.length,
      'policy file': policyFiles.filter((file) => !isModelFile(file)).length,
      'model file': models.length,
    },
    stockPolicy,
  };
}
