import type { FieldType } from '../model/field-types.ts';
import type { Expression, Groups, Label, ObjectProjection, ValueProjection } from './tree.ts';

/** The label of the current user. It is in every scope, and nothing else may have its name. */
export const ME = 'me';

/**
 * What a path can name at one place in a page, known before any data is: all rows of a list share one scope.
 * The facts themselves come at run time, as a chain of bindings with one link for each label and variable.
 *
 * Names of labels and variables are unique along a chain of scopes, so that the steps of nested elements can be put
 * one after the other to make a single specification.
 */
export interface Scope {
  readonly parent?: Scope;
  /** The name by which `$name` finds this scope. */
  readonly name?: string;
  /** The facts that this scope binds. */
  readonly labels: readonly Label[];
  /** Set when this scope binds a live string rather than facts. */
  readonly variable?: string;
  /** Set when the variable holds the value of this query, and not a live string. */
  readonly named?: Query;
  /** Where paths start: a fact, a value, or the members of a projection. Without it they start in the parent. */
  readonly subject?: ValueProjection | ObjectProjection;
  /** The query whose items are the rows of this scope. A scope without one is a root, and its facts are supplied directly. */
  readonly source?: Query;
  /** Set in a group, where a label stands for a set of facts and not for one. */
  readonly bindsSets?: boolean;
  /** Set on the innermost scope of a group, which has `$key` and `$rows`. */
  readonly groups?: Groups;
}

/** An attribute's text, compiled in a scope. It is immutable, and shared by all the rows that use it. */
export interface Query {
  readonly scope: Scope;
  readonly expression: Expression;
  /** The labels of the scope, `me` included, that the expression reads. */
  readonly given: readonly Label[];
  /** The variables of the scope that the expression reads. */
  readonly variables: readonly string[];
  /**
   * For a path: the label to which the scope of a row binds the item's fact.
   * Without it (Jinaga's language), the scope of a row binds the labels of the selection's own matches.
   */
  readonly rowLabel?: string;
  /** The declared type of its values, if it was compiled to be shown. */
  readonly valueType?: FieldType | undefined;
  /** For the groups of a list: the scope of each. */
  readonly groupScope?: Scope;
}
