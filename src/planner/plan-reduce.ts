import type { Column } from '../catalog/schema.js';
import { lockSql } from '../dialect/locks.js';
import type { Expression, Span } from '../sql/ast/expression.js';
import type { Query, Select } from '../sql/ast/query.js';
import type { Analysis } from './analysis/analysis.js';
import { type Block, boundColumn, isBase } from './analysis/binding.js';
import { type Colocation, shardBeside } from './analysis/colocation.js';
import { hasSubquery, isAggregate, isVolatile, someExpression } from './analysis/functions.js';
import { isRepeatable } from './analysis/predicates.js';
import { isShort, limitOf, orderSql, orderTerms, primaryKeyTerms } from './ordering.js';
import type { Access, Reduce } from './plan.js';
import { Reduction, TEMPORARY } from './reduction.js';
import { fitOneRow } from './temporary-tables.js';
import type { PhysicalSql } from './text/physical-sql.js';
import { limitEdit, replace } from './text/standing-edits.js';

/** Runs FROM and WHERE on the shards, with as much of the grouping or of ORDER BY … LIMIT as is certain to be safe. */
export function planReduce(
  analysis: Analysis,
  query: Query,
  select: Select,
  colocation: Colocation,
  access: Access,
): Reduce | undefined {
  const { binding, source, context } = analysis;
  const { root } = binding;
  const late = lateExpressions(query, select);
  if (!root || query.with || query.into || !root.relations.every(isBase)) return undefined;
  if (!select.groupBy && (select.having || select.windows.length > 0)) return undefined;
  if (late.some(hasSubquery) || binding.expressions.some((part) => part.kind === 'call' && part.name === 'DEFAULT'))
    return undefined;

  const rows = canPreGroup(analysis, root, select, late) ? preGrouped(analysis, root, query, select, late) : undefined;
  const reduction = rows ?? Reduction.of(analysis, root, query, select, late, false);
  if (!reduction || !fitOneRow(reduction.plain.map(({ column }) => column))) return undefined;
  reduction.restoreOrder(colocation.anchor);
  const tail = rows ? rows.groupingSql() : firstRowsSql(analysis, root, query, select, colocation);
  const lock = root.lock ? ` ${lockSql(root.lock, context.dialect)}` : '';
  const filtered = fromAndWhere(select);
  const statements = colocation.shards.map((shard) => ({
    shard,
    sql: `SELECT ${reduction.selected.join(', ')} ${source.over((each) => shardBeside(each, shard), [], filtered)}${tail}${lock}`,
  }));

  const nodeId = context.nodeIds.find((id) => colocation.shards.some(({ group }) => group.nodeId === id));
  const local = colocation.shards.find(({ group }) => group.nodeId === nodeId);
  if (!local) return undefined;
  const noRows = [limitEdit(query, 0), ...(select.calcFoundRows ? [replace(select.calcFoundRows, '')] : [])];
  return {
    kind: 'reduce',
    access,
    nodeId: local.group.nodeId,
    statements,
    temporaryName: TEMPORARY,
    columns: reduction.columns,
    describeSql: source.over((each) => shardBeside(each, local), noRows),
    // It keeps any locking clause: a plain read, even of a temporary table, would open this node's snapshot alone.
    sql: source.render(query, [...reduction.edits, replace(filtered, ` FROM ${TEMPORARY} `)]),
  };
}

/** All between the select list and the next clause, so that it holds the keywords and any parentheses. */
function fromAndWhere({ items, groupBy, start, end }: Select): Span {
  return { start: items.at(-1)?.end ?? start, end: groupBy?.start ?? end };
}

/** The expressions that are evaluated after FROM and WHERE. */
function lateExpressions(query: Query, select: Select): Expression[] {
  const windows = select.windows.map(({ spec }) => spec);
  const ordered = [
    ...(select.groupBy?.items ?? []),
    ...(query.orderBy?.items ?? []),
    ...windows.flatMap((w) => w.orderBy),
  ];
  return [
    ...select.items.flatMap((item) => (item.kind === 'item' ? [item.expression] : [])),
    ...(select.having ? [select.having] : []),
    ...ordered.map(({ expression }) => expression),
    ...windows.flatMap(({ partitionBy }) => partitionBy),
  ];
}

function canPreGroup({ binding }: Analysis, root: Block, select: Select, late: readonly Expression[]): boolean {
  const aggregates = late.some((expression) => someExpression(expression, isAggregate));
  const dropsDuplicates = aggregates || select.groupBy !== undefined || (select.distinct && !root.windowed);
  return dropsDuplicates && !binding.expressions.some(isVolatile);
}

function preGrouped(
  analysis: Analysis,
  root: Block,
  query: Query,
  select: Select,
  late: readonly Expression[],
): Reduction | undefined {
  const reduction = Reduction.of(analysis, root, query, select, late, true);
  return reduction?.plain.every(({ column }) => isGroupable(column)) ? reduction : undefined;
}

function isGroupable(column: Column): boolean {
  if (column.family === 'text' || column.family === 'binary') return isShort(column);
  return !['json', 'geometry', 'other'].includes(column.family);
}

function firstRowsSql(
  analysis: Analysis,
  root: Block,
  query: Query,
  select: Select,
  { anchor }: Colocation,
): PhysicalSql {
  const { binding } = analysis;
  const limit = limitOf(analysis, query);
  if (!limit || limit === 'unknown' || root.grouped || root.windowed || select.distinct || select.calcFoundRows)
    return '';
  const terms = query.orderBy && orderTerms(analysis, select, query.orderBy.items);
  const isColumn = (part: Expression): boolean => boundColumn(binding, part) !== undefined;
  // A constant among the terms could be read as a position in the shard's own select list.
  const isSafe = (part: Expression): boolean => isRepeatable(binding, part, isColumn) && someExpression(part, isColumn);
  if (!terms?.every(({ expression }) => !expression || isSafe(expression))) return '';
  return `${orderSql([...terms, ...primaryKeyTerms(analysis, anchor)])} LIMIT ${limit.offset + limit.count}`;
}
