import type { Shard } from '../../catalog/schema.js';
import { columnListSql, type TableShape } from '../../catalog/shape.js';
import type { PlacedTable } from '../../catalog/stored.js';
import { shardSql } from '../../catalog/topology.js';
import { NodeError } from '../../nodes/errors.js';
import { physicalConstraintName } from '../definition/constraint-names.js';
import { readShape } from '../definition/read-shape.js';
import type { NodeSession } from '../node-session.js';

/** The node's errors for a missing database and a missing table. */
const MISSING = [1049, 1146];

/** Undefined when the physical table does not exist. */
export async function shapeOfShard(session: NodeSession, shard: Shard): Promise<TableShape | undefined> {
  try {
    return await readShape(session, shardSql(shard));
  } catch (error) {
    if (error instanceof NodeError && MISSING.includes(error.code)) return undefined;
    throw error;
  }
}

function linesOf(shape: TableShape, constraintName = (name: string): string => name): Map<string, string> {
  return new Map([
    ...shape.columns.map(({ name, sql, printedSql }) => [`column '${name}'`, printedSql ?? sql] as const),
    ...shape.indexes.map(({ name, sql }) => [`index '${name}'`, sql] as const),
    ...shape.foreignKeys.map(({ name, columns, parentColumns, actionsSql }) => {
      const definition = `${columnListSql(columns)} REFERENCES ${columnListSql(parentColumns)}${actionsSql}`;
      return [`foreign key '${constraintName(name)}'`, definition] as const;
    }),
    ...shape.checks.map(({ clauseSql }) => [clauseSql, clauseSql] as const),
    ['the table options', shape.optionsSql],
  ]);
}

function differences(expected: Map<string, string>, actual: Map<string, string>): string[] {
  const order = (lines: Map<string, string>): string => String([...lines.keys()].filter((key) => /^column/.test(key)));
  const found = [
    ...[...expected].flatMap(([what, sql]) => {
      const other = actual.get(what);
      if (other === undefined) return `${what} is missing`;
      return other === sql ? [] : `${what}: expected ${sql}, found ${other}`;
    }),
    ...[...actual.keys()].filter((what) => !expected.has(what)).map((what) => `${what} is unexpected`),
  ];
  return found.length === 0 && order(expected) !== order(actual) ? ['the columns are in another order'] : found;
}

/** How a shard departs from a logical shape, in words. Empty when it has that shape. */
export function shardDifferences(table: PlacedTable, shard: Shard, expected: TableShape, actual: TableShape): string[] {
  const expectedLines = linesOf(expected, (name) => physicalConstraintName(name, table, shard));
  return differences(expectedLines, linesOf(actual));
}

export function isSameShape(left: TableShape, right: TableShape): boolean {
  return differences(linesOf(left), linesOf(right)).length === 0;
}
