// Compiles the core's tables, lookups and changes to SQL. Names come from the schema, and every value is a parameter.
// A list of values is one parameter, so the text of a statement does not depend on how many rows it concerns.

import type { Cell, Change, Lookup, TableSchema } from '../core/store/store.ts';

export type CellType = 'integer' | 'text';

/** Adds a parameter to a statement, and returns its placeholder. */
export type Bind = (value: Cell | readonly unknown[]) => string;

export interface Statement {
  readonly text: string;
  readonly values: (Cell | readonly unknown[])[];
}

export interface Dialect {
  readonly types: Readonly<Record<CellType, string>>;
  /** The text after the columns of a table. */
  tableOptions(table: TableSchema): string;
  placeholder(position: number): string;
  /** The right side of a test for being in a list. */
  among(list: string, type: CellType): string;
  /** A `SELECT` that gives the rows, with those columns in order. */
  rows(bind: Bind, rows: readonly Readonly<Record<string, Cell>>[], columns: readonly { name: string; type: CellType }[]): string;
}

const quoted = (name: string) => `"${name}"`;
const list = (names: readonly string[]) => names.map(quoted).join(', ');
const typeOf = ({ columns }: TableSchema, name: string) => columns[name].replace('?', '') as CellType;
const mayBeNull = ({ columns }: TableSchema, name: string) => columns[name].endsWith('?');

export class Compiler {
  readonly #dialect: Dialect;

  constructor(dialect: Dialect) {
    this.#dialect = dialect;
  }

  create(table: TableSchema): string[] {
    const { name, columns, key, indexes } = table;
    const definitions = Object.keys(columns).map((column) => this.#definition(table, column));
    const createIndex = (column: string) => {
      const partial = mayBeNull(table, column) ? ` WHERE ${quoted(column)} IS NOT NULL` : '';
      return `CREATE INDEX ${name}_${column} ON ${name} (${quoted(column)})${partial}`;
    };
    return [
      `CREATE TABLE ${name} (${definitions.join(', ')}, PRIMARY KEY (${list(key)}))${this.#dialect.tableOptions(table)}`,
      ...indexes.map(createIndex),
    ];
  }

  addColumn(table: TableSchema, column: string): string {
    return `ALTER TABLE ${table.name} ADD COLUMN ${this.#definition(table, column)}`;
  }

  select(table: TableSchema, columns: readonly string[], lookup?: Lookup): Statement {
    return this.#statement((bind) => {
      const select = `SELECT ${list(columns)} FROM ${table.name}`;
      if (!lookup) return select;
      const column = quoted(lookup.by);
      const tests =
        'among' in lookup
          ? [`${column} ${this.#dialect.among(bind(lookup.among), typeOf(table, lookup.by))}`]
          : [`${column} > ${bind(lookup.after)}`, `${column} <= ${bind(lookup.through)}`];
      if (lookup.and !== undefined) tests.push(`${quoted(table.key[1])} = ${bind(lookup.and)}`);
      if (mayBeNull(table, lookup.by)) tests.push(`${column} IS NOT NULL`);
      const limit = Number.isFinite(lookup.limit) ? ` LIMIT ${bind(lookup.limit!)}` : '';
      return `${select} WHERE ${tests.join(' AND ')}${limit}`;
    });
  }

  /** Inserts so many rows, with a parameter for each cell, row by row. */
  insertCells({ name, columns }: TableSchema, count: number): string {
    const names = Object.keys(columns);
    let position = 0;
    const row = () => `(${names.map(() => this.#dialect.placeholder(++position)).join(', ')})`;
    return `INSERT INTO ${name} (${list(names)}) VALUES ${Array.from({ length: count }, row).join(', ')}`;
  }

  /** One statement for the changes. `join` says how the dialect puts several together, if it can. */
  change(changes: readonly Change[], join: (texts: string[]) => string = ([only]) => only): Statement {
    return this.#statement((bind) => join(changes.map((change) => this.#change(change, bind))));
  }

  #definition(table: TableSchema, column: string): string {
    return `${quoted(column)} ${this.#dialect.types[typeOf(table, column)]}${mayBeNull(table, column) ? '' : ' NOT NULL'}`;
  }

  #change(change: Change, bind: Bind): string {
    const { table } = change;
    if (change.kind === 'clear') return `DELETE FROM ${table.name}`;
    const names = change.kind === 'delete' ? table.key : Object.keys(table.columns);
    const columns = names.map((name) => ({ name, type: typeOf(table, name) }));
    const rows = this.#dialect.rows(bind, change.rows as Record<string, Cell>[], columns);
    if (change.kind === 'delete') return `DELETE FROM ${table.name} WHERE (${list(names)}) IN (${rows})`;
    const insert = `INSERT INTO ${table.name} (${list(names)}) ${rows}`;
    if (change.kind === 'insert') return insert;
    const updates = names.filter((name) => !table.key.includes(name)).map((name) => `${quoted(name)} = excluded.${quoted(name)}`);
    // Without a WHERE, SQLite would read the ON as the start of a join.
    return `${insert} WHERE true ON CONFLICT (${list(table.key)}) DO UPDATE SET ${updates.join(', ')}`;
  }

  #statement(write: (bind: Bind) => string): Statement {
    const values: Statement['values'] = [];
    return { text: write((value) => this.#dialect.placeholder(values.push(value))), values };
  }
}

export function hasEffect(change: Change): boolean {
  return change.kind === 'clear' || change.rows.length > 0;
}

export function findsNothing(lookup: Lookup | undefined): boolean {
  return lookup !== undefined && 'among' in lookup && lookup.among.length === 0;
}
