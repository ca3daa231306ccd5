import { createTableSql, type TableShape } from '../../catalog/shape.js';
import type { StoredTable } from '../../catalog/stored.js';
import { shardingClauseSql } from '../../sharding/rule-text.js';
import type { SequenceType } from '../../sql/ast/sequence.js';

export interface Counter {
  /** Printed as AUTO_INCREMENT BY, unless it is what the table would get anyway. */
  readonly sequenceType?: SequenceType;
  readonly nextId?: bigint;
}

/** The statement that makes the table again, with its sharding, in a database of `groupCount` groups. */
export function showCreateSql(
  table: Pick<StoredTable, 'name' | 'layout' | 'shape'>,
  groupCount: number,
  counter: Counter,
): string {
  const { name, layout, shape } = table;
  const isUsual = counter.sequenceType === 'group' && layout.kind !== 'single';
  const definition = createTableSql(name, withCounter(shape, isUsual ? { nextId: counter.nextId } : counter));
  if (layout.kind === 'single') return definition;
  return `${definition} ${layout.kind === 'broadcast' ? 'broadcast' : shardingClauseSql(layout.rule, groupCount)}`;
}

function withCounter(shape: TableShape, { sequenceType, nextId }: Counter): TableShape {
  const by = sequenceType ? ` BY ${sequenceType.toUpperCase()}` : '';
  // The name comes first and the comment last, and either may hold the same word.
  const columns = shape.columns.map((column) =>
    column.autoIncrement
      ? { ...column, sql: column.sql.replace(/^`(?:[^`]|``)*`[^']*? AUTO_INCREMENT/, `$&${by}`) }
      : column,
  );
  const counter = nextId === undefined ? '' : ` AUTO_INCREMENT=${nextId}`;
  return { ...shape, columns, optionsSql: shape.optionsSql.replace(/ENGINE=\w+/, `$&${counter}`) };
}
