import type { SortKey } from '../engine/sort-key.ts';
import type { Query } from '../specification/scope.ts';

export interface ListOptions {
  readonly keys: readonly SortKey[];
  /** The queries behind the sort keys, for every type of row. */
  readonly keyQueries: readonly Query[];
  /** The language in which the keys order texts. */
  readonly language?: string | undefined;
  /** How many rows are needed now. */
  readonly wanted: () => number;
  /** An extract holds a list in a row whole, since it also has outer rows that are not shown yet. */
  readonly isInRow?: boolean;
}
