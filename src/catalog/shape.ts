import { quoteIdentifier } from '../sql/quote.js';
import type { Column, Index } from './schema.js';

/** A table's definition as a node prints it, with logical names. Every `sql` is one line of SHOW CREATE TABLE. */
export interface TableShape {
  readonly columns: readonly ColumnShape[];
  readonly indexes: readonly IndexShape[];
  readonly foreignKeys: readonly ForeignKeyShape[];
  readonly checks: readonly CheckShape[];
  /** Without AUTO_INCREMENT. */
  readonly optionsSql: string;
}

export interface ColumnShape extends Omit<Column, 'collation'> {
  readonly collation?: { readonly name: string };
  readonly sql: string;
  /** The node's own line, where that loses characters of a default or of an ENUM. */
  readonly printedSql?: string;
  readonly description: ColumnDescription;
}

/** What SHOW FULL COLUMNS says. */
export interface ColumnDescription {
  readonly type: string;
  readonly key: string;
  readonly default: string | null;
  readonly extra: string;
  readonly comment: string;
}

export interface IndexShape extends Index {
  readonly sql: string;
}

export interface ForeignKeyShape {
  readonly name: string;
  readonly columns: readonly string[];
  /** A table of the same database. It need not exist. */
  readonly parent: string;
  readonly parentColumns: readonly string[];
  /** ON DELETE and ON UPDATE, each after a space. */
  readonly actionsSql: string;
}

export interface CheckShape {
  readonly name: string;
  /** From the word CHECK on. */
  readonly clauseSql: string;
}

export function columnListSql(names: readonly string[]): string {
  return `(${names.map(quoteIdentifier).join(', ')})`;
}

export function foreignKeySql({ name, columns, parent, parentColumns, actionsSql }: ForeignKeyShape): string {
  const reference = `${quoteIdentifier(parent)} ${columnListSql(parentColumns)}${actionsSql}`;
  return `CONSTRAINT ${quoteIdentifier(name)} FOREIGN KEY ${columnListSql(columns)} REFERENCES ${reference}`;
}

export function checkSql({ name, clauseSql }: CheckShape): string {
  return `CONSTRAINT ${quoteIdentifier(name)} ${clauseSql}`;
}

/** The parenthesised definitions and the options. Valid under an empty `sql_mode` and the time zone `+00:00`. */
export function definitionSql(shape: TableShape): string {
  const lines = [
    ...shape.columns.map(({ sql }) => sql),
    ...shape.indexes.map(({ sql }) => sql),
    ...shape.foreignKeys.map(foreignKeySql),
    ...shape.checks.map(checkSql),
  ];
  return `(\n  ${lines.join(',\n  ')}\n) ${shape.optionsSql}`;
}

export function createTableSql(name: string, shape: TableShape): string {
  return `CREATE TABLE ${quoteIdentifier(name)} ${definitionSql(shape)}`;
}

export function autoIncrementColumn(shape: TableShape): ColumnShape | undefined {
  return shape.columns.find(({ autoIncrement }) => autoIncrement);
}
