import { hashOf, urlHash } from '../fact/hash.ts';
import { USER_TYPE } from '../model/fact-type.ts';
import { mergeModels, type Model, readModel } from '../model/model.ts';
import { sharedFeedsOf } from '../specification/feeds.ts';
import { mistakesOfModel } from '../specification/path/model-mistakes.ts';
import type { Specification } from '../specification/tree.ts';
import { FactlineError } from '../text/error.ts';
import { mistakesOfDerived } from './derive.ts';
import { readPolicyFile } from './policy-file.ts';
import { rowsOfPaths, shapeOfRule } from './rule-parts.ts';
import { describeMistake, type FileMistake, mistakeIn, type Policy, type PolicyFile } from './rules.ts';

const BUILT_IN_RULES: PolicyFile = { name: '(built in)', text: `allow ${USER_TYPE} by . allow ${USER_TYPE}.Name by user` };

export function isModelFile({ name }: Pick<PolicyFile, 'name'>): boolean {
  return /\.model$/i.test(name);
}

/** Merges the modules of one model, and places each mistake in its file. */
export function readModelFiles(files: readonly PolicyFile[]): { model: Model; mistakes: FileMistake[] } {
  const modules = files.map(({ name, text }) => ({ name, ...readModel(text) }));
  const { model, mistakes: conflicts } = mergeModels(modules.map((module) => module.model));
  const unread = modules.flatMap(({ name, mistakes }) => mistakes.map((mistake) => mistakeIn(name, mistake)));
  // A declaration that could not be read would make every mention of its type a mistake too.
  const between = [...conflicts, ...(unread.length > 0 ? [] : mistakesOfModel(model))].map((mistake) =>
    mistakeIn((modules.find((module) => module.model === mistake.module) ?? modules[0]).name, mistake),
  );
  return { model, mistakes: [...unread, ...between] };
}

function fingerprintOf({ authorization, distribution, purge, derive }: Omit<Policy, 'fingerprint'>): string {
  const shape = (part: string | Specification) => (typeof part === 'string' ? part : shapeOfRule(part));
  const rules = [
    ...authorization.filter(({ by }) => by !== 'nobody').map(({ type, by, paths }) => ['allow', type, shape(paths ?? by)]),
    ...distribution.flatMap(({ share, with: users, paths, knowing }) => {
      if (paths)
        return rowsOfPaths(paths.share).map((rows) => ['rows', shape(rows), knowing ? `knowing ${knowing}` : shape(paths.with)]);
      const roots = share.given.map(({ type }) => type);
      return sharedFeedsOf(share).map(({ positions, text }) => ['share', roots, positions, text, shape(users)]);
    }),
    ...purge.map(({ when, erasesRoot }) => ['purge', shape(when), erasesRoot]),
    ...derive.map(({ type, value }) => ['derive', type, value]),
  ];
  const texts = [...new Set(rules.map((rule) => JSON.stringify(rule)))].sort();
  return urlHash(hashOf({ rules: texts }, {})).slice(0, 22);
}

/** Reads policy and model files, keeping the good rules and listing the mistakes in the others. */
export function readPolicy(files: readonly PolicyFile[]): { policy: Policy; mistakes: FileMistake[] } {
  const { model, mistakes } = readModelFiles(files.filter(isModelFile));
  const parts = [...files.filter((file) => !isModelFile(file)), BUILT_IN_RULES].map((file) => readPolicyFile(file, model));
  const uses = (...words: string[]) => parts.slice(0, -1).some(({ keywords }) => words.some((word) => keywords.has(word)));
  const rules = {
    language: uses('authorization', 'distribution') && !uses('allow', 'share') ? ('jinaga' as const) : ('paths' as const),
    authorization: parts.flatMap(({ authorization }) => authorization),
    distribution: parts.flatMap(({ distribution }) => distribution),
    purge: parts.flatMap(({ purge }) => purge),
    derive: parts.flatMap(({ derive }) => derive),
    model,
  };
  return {
    policy: { ...rules, fingerprint: fingerprintOf(rules) },
    mistakes: [...mistakes, ...parts.flatMap((part) => part.mistakes), ...mistakesOfDerived(rules)],
  };
}

/** Merges `*.policy` files, with the `*.model` files that they need. Throws one error with a line for each mistake. */
export function parsePolicy(files: readonly PolicyFile[]): Policy {
  const { policy, mistakes } = readPolicy(files);
  if (mistakes.length > 0) throw new FactlineError('invalid-policy', mistakes.map(describeMistake).join('\n'));
  return policy;
}
