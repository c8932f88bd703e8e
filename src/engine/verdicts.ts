// A verdict says that a fact has a successor which this device may not read, such as the deletion of a post. It only
// ever adds evidence: a test for that type is true, and a condition that needs to know more about it fails.

import { PRIOR } from '../fact/versions.ts';
import type { Condition, Expression, Match, Role } from '../specification/tree.ts';
import { lookUp, type Binding } from './binding.ts';
import type { FactNode } from './fact-node.ts';
import { FactSet } from './fact-set.ts';
import { followRoles } from './steps.ts';
import { listen, type Stoppable } from './watcher.ts';

/** A fact that is reached from a label outside a test, through predecessors alone. */
interface Origin {
  readonly label: string;
  readonly roles: readonly Role[];
}

/** A place where a test turns to successors, with the types that it reads from there on. */
interface Descent extends Origin {
  readonly types: Set<string>;
  /** Whether it looks for later versions, as Jinaga's test for a current version does. */
  readonly findsLaterVersions: boolean;
  /** The types that it reads after climbing back, as in `.Published[!post/.Deleted]`. They are no successors of the origin. */
  readonly elsewhere: Set<string>;
}

type Test = Condition | Expression;

const isDescent = (origin: Origin): origin is Descent => 'types' in origin;

const descentsByTest = new WeakMap<Test, readonly Descent[]>();

function descentsOf(test: Test): readonly Descent[] {
  const descents: Descent[] = [];
  const places = new Map<string, Origin>();
  const place = ({ name, type, conditions: [path] }: Match): void => {
    if (path.kind !== 'path') return;
    // The rows of a group come and go, so only the conditions on each of them watch for verdicts.
    if (path.among === 'rows') {
      const unwatched: Descent = { label: name, roles: [], types: new Set(), elsewhere: new Set(), findsLaterVersions: false };
      return void places.set(name, unwatched);
    }
    const from = places.get(path.label) ?? { label: path.label, roles: [] };
    const climbs = path.right.length > 0;
    const to = isDescent(from)
      ? climbs
        ? { ...from, types: from.elsewhere }
        : from
      : { label: from.label, roles: [...from.roles, ...path.right] };
    if (path.left.length === 0) return void places.set(name, to);
    const descent = isDescent(to)
      ? to
      : { ...to, types: new Set<string>(), elsewhere: new Set<string>(), findsLaterVersions: path.left[0].name === PRIOR };
    if (descent !== to) descents.push(descent);
    for (const read of [type, ...path.left.slice(0, -1).map((role) => role.type)]) descent.types.add(read);
    places.set(name, descent);
  };
  const visit = (part: unknown): void => {
    if (typeof part !== 'object' || !part) return;
    if ('conditions' in part) place(part as Match);
    Object.values(part).forEach(visit);
  };
  visit(test);
  descentsByTest.set(test, descents);
  return descents;
}

function bearsOn({ types, findsLaterVersions }: Descent, { overrides }: FactNode): boolean {
  return findsLaterVersions ? overrides?.replaced !== undefined : (overrides?.withheld?.some((type) => types.has(type)) ?? false);
}

/**
 * Reports when a verdict starts or stops bearing on a test. None does until the first report.
 * With `provesTruth`, only those count that make the test true, which they cannot if it also depends on facts elsewhere.
 */
export function watchVerdicts(
  test: Test,
  row: Binding | undefined,
  report: (bears: boolean) => void,
  provesTruth = false,
): Stoppable {
  const starts = (descentsByTest.get(test) ?? descentsOf(test))
    .filter(({ elsewhere }) => !provesTruth || elsewhere.size === 0)
    .flatMap((descent) => {
      const bound = lookUp(row, descent.label) as FactNode | FactSet;
      const facts = bound instanceof FactSet ? bound.facts : [bound];
      return facts.flatMap((start) => followRoles(start, descent.roles)).map((fact) => ({ descent, fact }));
    });
  let bears = false;
  const look = (): void => {
    if (bears !== starts.some(({ descent, fact }) => bearsOn(descent, fact))) report((bears = !bears));
  };
  const watchers = starts.map(({ fact }) => listen(fact, look));
  look();
  return watchers.length === 1 ? watchers[0] : { stop: () => watchers.forEach((watcher) => watcher.stop()) };
}
