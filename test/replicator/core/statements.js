import { EDGES, TABLES } from '../../../src/replicator/core/store/schema.ts';

/** Each kind of lookup that the schema promises, and a deletion from each table. */
export function* everyStatement(compiler) {
  for (const table of TABLES) {
    const { columns, key, indexes } = table;
    const sample = (column) => (columns[column].startsWith('integer') ? 1 : 'a');
    const select = (lookup) => compiler.select(table, Object.keys(columns), lookup);
    for (const by of [key[0], ...indexes]) {
      yield select({ by, among: [sample(by)] });
      if (sample(by) === 1) yield select({ by, after: 1, through: 2, limit: 10 });
    }
    if (table === EDGES) yield select({ by: key[0], among: [sample(key[0])], and: sample(key[1]), limit: 10 });
    yield compiler.change([{ kind: 'delete', table, rows: [Object.fromEntries(key.map((column) => [column, sample(column)]))] }]);
  }
}
