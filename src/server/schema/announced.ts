import type { ColumnShape, TableShape } from '../../catalog/shape.js';
import { type AnnouncedColumn, announceColumn } from '../../dialect/announced-column.js';
import { announcedIndexSql, announcedOptionsSql } from '../../dialect/announced-table.js';
import type { DialectTarget } from '../../dialect/target.js';

const announced = new WeakMap<ColumnShape, AnnouncedColumn>();

/** The column as clients are told of it: in MySQL 8's spelling, whatever the nodes are. */
export function announcedColumn(target: DialectTarget, column: ColumnShape): AnnouncedColumn {
  const { sql, collation, nullable, description } = column;
  const result =
    announced.get(column) ??
    announceColumn(target, { ...description, sql, nullable, collation: collation?.name ?? null });
  announced.set(column, result);
  return result;
}

/** With the same done to each line of SHOW CREATE TABLE. */
export function announcedShape(target: DialectTarget, shape: TableShape): TableShape {
  return {
    ...shape,
    columns: shape.columns.map((column) => ({ ...column, sql: announcedColumn(target, column).sql })),
    indexes: shape.indexes.map((index) => ({ ...index, sql: announcedIndexSql(index.sql) })),
    optionsSql: announcedOptionsSql(target, shape.optionsSql),
  };
}
