import { createTableSql, type TableShape } from '../../catalog/shape.js';
import type { StoredTable } from '../../catalog/stored.js';
import { shardingClauseSql } from '../../sharding/rule-text.js';
import type { SequenceType } from '../../sql/ast/sequence.js';
import { FLOE_ONLY_VERSION } from '../../sql/lexer/comments.js';

export interface Counter {
  /** Printed as AUTO_INCREMENT BY, unless it is what the table would get anyway. */
  readonly sequenceType?: SequenceType;
  readonly nextId?: bigint;
}

/**
 * The statement that makes the table again, with its sharding, in a database of `groupCount` groups. A `portable` one
 * also runs on a plain server.
 */
export function showCreateSql(
  table: Pick<StoredTable, 'name' | 'layout' | 'shape'>,
  groupCount: number,
  counter: Counter,
  portable = false,
): string {
  const own = portable ? forFloeOnly : (clause: string): string => clause;
  const { name, layout, shape } = table;
  const isUsual = counter.sequenceType === 'group' && layout.kind !== 'single';
  const definition = createTableSql(name, withCounter(shape, isUsual ? { nextId: counter.nextId } : counter, own));
  if (layout.kind === 'single') return definition;
  return `${definition} ${own(layout.kind === 'broadcast' ? 'broadcast' : shardingClauseSql(layout.rule, groupCount))}`;
}

/** A column's name could end the comment early, and the rest of it would then run as SQL. */
function forFloeOnly(clause: string): string {
  return /\*\/|\/\*/.test(clause) ? clause : `/*!${FLOE_ONLY_VERSION} ${clause} */`;
}

function withCounter(
  shape: TableShape,
  { sequenceType, nextId }: Counter,
  own: (clause: string) => string,
): TableShape {
  const by = sequenceType ? ` ${own(`BY ${sequenceType.toUpperCase()}`)}` : '';
  // The name comes first and the comment last, and either may hold the same word.
  const columns = shape.columns.map((column) =>
    column.autoIncrement
      ? { ...column, sql: column.sql.replace(/^`(?:[^`]|``)*`[^']*? AUTO_INCREMENT/, `$&${by}`) }
      : column,
  );
  const counter = nextId === undefined ? '' : ` AUTO_INCREMENT=${nextId}`;
  return { ...shape, columns, optionsSql: shape.optionsSql.replace(/ENGINE=\w+/, `$&${counter}`) };
}
