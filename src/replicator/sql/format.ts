// The version of a database's tables.

import { FactlineError } from '../../text/error.ts';
import { SCHEMA_VERSION, SINCE_VERSION_1, TABLES } from '../core/core.ts';
import type { RowReader, TableSchema } from '../core/store/store.ts';
import type { Compiler } from './compiler.ts';

export const FORMAT_TABLE = 'factline_format';

export const READ_FORMAT = `SELECT version FROM ${FORMAT_TABLE}`;

export interface OpenOptions {
  /** Changes nothing, so a database that has no tables of ours is refused. */
  readonly onlyToRead?: boolean;
  /** An import follows, so the store may be empty although Jinaga's server has facts in the same database. */
  readonly toImport?: boolean;
}

export function notSetUp(database: string): FactlineError {
  return new FactlineError('not-found', `${database} has never been a replicator's. Check what --db names.`);
}

/** The statements that bring a database to this release's format. An empty database has the version 0. */
export function upgradeScript(compiler: Compiler, version: number): string {
  return (version === 0 ? creation(compiler) : fromVersion1(compiler)).join(';\n');
}

function fromVersion1(compiler: Compiler): string[] {
  const { tables, columns, renamed } = SINCE_VERSION_1;
  return [
    `ALTER TABLE ${renamed.table.name} RENAME COLUMN "${renamed.from}" TO "${renamed.to}"`,
    ...[...columns].flatMap(([table, added]) => added.map((column) => compiler.addColumn(table, column))),
    ...tables.flatMap((table) => compiler.create(table)),
    `UPDATE ${FORMAT_TABLE} SET version = ${SCHEMA_VERSION}`,
  ];
}

/** Reads a database of version 1 as if it had been upgraded, for the commands that must not change it. */
export function readingVersion1(select: RowReader['select']): RowReader['select'] {
  const { tables, columns, renamed } = SINCE_VERSION_1;
  return (async (table, names, lookup) => {
    if (tables.includes(table)) return [];
    const added = columns.get(table) ?? [];
    const oldName = (name: string) => ((table as TableSchema) === renamed.table && name === renamed.to ? renamed.from : name);
    const rows = await select(table, names.filter((name) => !added.includes(name)).map(oldName) as never[], lookup);
    return rows.map((row) => Object.fromEntries(names.map((name) => [name, Reflect.get(row, oldName(name)) ?? null])));
  }) as RowReader['select'];
}

function creation(compiler: Compiler): string[] {
  return [
    `CREATE TABLE ${FORMAT_TABLE} (version integer NOT NULL)`,
    `INSERT INTO ${FORMAT_TABLE} VALUES (${SCHEMA_VERSION})`,
    ...TABLES.flatMap((table) => compiler.create(table)),
  ];
}

/** Returns the version, if this release can open it. */
export function checkFormat(version: number | undefined, database: string): number {
  if (version === SCHEMA_VERSION || version === 1) return version;
  if (version !== undefined && version > SCHEMA_VERSION) {
    const cause = `${database} has format ${version}, and this release reads format ${SCHEMA_VERSION}.`;
    throw new FactlineError('newer-format', `${cause} Upgrade Factline. The database was not changed.`);
  }
  throw new FactlineError('storage-corrupt', `${database} has no valid version in ${FORMAT_TABLE}. Restore it from a backup.`);
}
