import type { ByteString } from '../charset/charset.js';
import type { ColumnReference } from '../sql/ast/expression.js';
import type { Insert } from '../sql/ast/write.js';
import { findAll } from '../sql/find-all.js';
import { quoteIdentifier } from '../sql/quote.js';
import type { Respelling } from './expressions.js';

/**
 * Turns `INSERT … AS new ON DUPLICATE KEY UPDATE a = new.a` into `… a = VALUES(a)`, which every node reads and the planner
 * knows. `tableColumns` are those of an INSERT without a column list.
 */
export function rowAliasRespellings(
  { rowAlias, onDuplicate, columns, source }: Insert,
  tableColumns: readonly string[],
  encode: (text: string) => ByteString,
): Respelling[] {
  if (!rowAlias) return [];
  const listed = source.kind === 'set' ? source.assignments.map(({ column }) => column) : columns?.names;
  const inserted = listed?.map(({ column }) => column.name) ?? tableColumns;
  const aliases = rowAlias.columns?.map(({ name }) => name.toLowerCase());
  const columnOf = ({ database, table, column }: ColumnReference): string | undefined => {
    if (database || (table && table.name !== rowAlias.name.name)) return undefined;
    if (aliases) return inserted[aliases.indexOf(column.name.toLowerCase())];
    return table && column.name;
  };
  const references = (onDuplicate?.assignments ?? []).flatMap(({ value }) => findAll(value, 'column'));
  return [
    { start: rowAlias.start, end: rowAlias.end, operands: [], write: () => '' },
    ...references.flatMap((reference) => {
      const { start, end } = reference;
      const name = columnOf(reference);
      return name === undefined
        ? []
        : { start, end, operands: [], write: () => encode(` VALUES(${quoteIdentifier(name)})`) };
    }),
  ];
}
