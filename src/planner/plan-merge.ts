import type { TypeFamily } from '../catalog/schema.js';
import { sameName } from '../names/names.js';
import type { Span } from '../sql/ast/expression.js';
import type { Query, Select, SelectItem } from '../sql/ast/query.js';
import { hasPlainExtremes, isExact } from './aggregates.js';
import type { Analysis } from './analysis/analysis.js';
import { type BoundColumn, boundColumn, withoutPlus } from './analysis/binding.js';
import { type Colocation, shardBeside } from './analysis/colocation.js';
import { fewRowsTest } from './analysis/few-rows.js';
import { isAggregate, isSequential, isVolatile } from './analysis/functions.js';
import {
  isShort,
  limitOf,
  type OrderTerm,
  orderSql,
  orderTerms,
  primaryKeyTerms,
  selectedTerms,
  sortKeyOf,
  type Term,
} from './ordering.js';
import type { Access, Aggregate, Merge, SortKey } from './plan.js';
import type { PhysicalSql } from './text/physical-sql.js';
import { type Edit, insertAt, replace } from './text/standing-edits.js';

/** How the shards' answers combine, and what that adds to each shard's query. */
interface Combination {
  readonly combine: Merge['combine'];
  readonly hidden: readonly PhysicalSql[];
  readonly addedOrder?: PhysicalSql;
  readonly droppedClauses?: readonly Span[];
}

/** For a plan that is to serve other values than the statement's own. */
export interface MergeVariant {
  readonly gaps: readonly Edit[];
  readonly hasFewRows: boolean;
}

/** The families that are small, and that come through a node's DISTINCT as they are. */
const PLAIN_FAMILIES: ReadonlySet<TypeFamily> = new Set(['integer', 'decimal', 'date', 'datetime', 'time']);

/** Undefined unless streaming the shards' rows through Floe is certain to give a single server's answer. */
export function planMerge(
  analysis: Analysis,
  query: Query,
  select: Select,
  colocation: Colocation,
  access: Access,
  { gaps, hasFewRows }: MergeVariant = {
    gaps: [],
    hasFewRows: fewRowsTest(analysis, colocation.anchor)(analysis.context),
  },
): Merge | undefined {
  const limit = limitOf(analysis, query);
  const { root } = analysis.binding;
  if (limit === 'unknown' || query.into || !root || root.windowed) return undefined;
  const streamed =
    root.grouped && !select.groupBy
      ? aggregation(analysis, query, select)
      : rowMerge(analysis, query, select, colocation);
  const calcFoundRows = select.calcFoundRows !== undefined;
  if (!streamed || (calcFoundRows && (select.distinct || streamed.combine.kind === 'aggregate'))) return undefined;
  const repeatable = access === 'read' && !calcFoundRows && !analysis.binding.expressions.some(isVolatile);
  const combination = (hasFewRows && repeatable && sortedInMemory(analysis, query, select, streamed)) || streamed;

  const listEnd = select.items.at(-1)?.end ?? select.end;
  const hidden = combination.hidden.map((sql, index) => `, ${sql} AS _floe_k${index}`).join('');
  const edits = hidden ? [...gaps, insertAt(listEnd, `${hidden} `)] : [...gaps];
  for (const clause of combination.droppedClauses ?? []) edits.push(replace(clause, ' '));
  if (query.limit && limit) {
    const rows = combination.combine.kind === 'aggregate' ? 1 : limit.offset + limit.count;
    edits.push(replace(query.limit, `${combination.addedOrder ?? ''} LIMIT ${rows} `));
  }
  const statements = colocation.shards.map((shard) => ({
    shard,
    sql: analysis.source.over((relation) => shardBeside(relation, shard), edits),
  }));
  return { kind: 'merge', access, statements, combine: combination.combine, limit, repeatable };
}

/** To set up a sort, or a temporary table for DISTINCT, costs each shard more than a few rows cost Floe. */
function sortedInMemory(
  analysis: Analysis,
  { orderBy, limit }: Query,
  select: Select,
  { combine, hidden }: Combination,
): Combination | undefined {
  const { tables, blocks, expressions } = analysis.binding;
  const [relation] = tables;
  const isSimple = tables.length + blocks.length === 2 && !limit && !select.groupBy && !select.having;
  if (combine.kind !== 'sort' || !orderBy || !relation || !isSimple || expressions.some(isSequential)) return undefined;
  const isSmall = ({ bound }: Term): boolean =>
    bound !== undefined && (PLAIN_FAMILIES.has(bound.column.family) || isShort(bound.column));
  // A shard reads its rows in this order anyway.
  const followsKey = isAmong(
    orderTerms(analysis, select, orderBy.items)?.[0]?.bound,
    primaryKeyTerms(analysis, relation),
  );
  if (followsKey || !selectedTerms(analysis, select)?.every(isSmall)) return undefined;
  const droppedClauses = select.distinctWord ? [select.distinctWord, orderBy] : [orderBy];
  return { combine: { ...combine, kind: 'memory-sort' }, hidden, droppedClauses };
}

function rowMerge(analysis: Analysis, query: Query, select: Select, { anchor }: Colocation): Combination | undefined {
  const { groupBy, distinct } = select;
  if (groupBy && !groupsStayInShards(analysis, select, anchor)) return undefined;
  // MariaDB returns groups in their order.
  const stated = query.orderBy?.items ?? groupBy?.items;
  if (stated) {
    const terms = orderTerms(analysis, select, stated);
    if (!terms || (distinct && !coversSelection(analysis, select, terms))) return undefined;
    const sorted = sorting(analysis, select, terms, distinct);
    return sorted && !query.orderBy && analysis.context.dialect.flavor === 'mysql' ? undefined : sorted;
  }
  if (distinct) return undefined;
  if (!query.limit) return { combine: { kind: 'concatenate' }, hidden: [] };
  // Pages of an unordered query should not overlap, and one server would usually go by primary key.
  const byKey = primaryKeyTerms(analysis, anchor);
  const sorted = sorting(analysis, select, byKey, false);
  return sorted ? { ...sorted, addedOrder: orderSql(byKey) } : sorting(analysis, select, [], false);
}

function sorting(
  analysis: Analysis,
  select: Select,
  terms: readonly OrderTerm[],
  distinct: boolean,
): Combination | undefined {
  const keys: SortKey[] = [];
  const hidden: PhysicalSql[] = [];
  for (const { bound, sql, descending } of terms) {
    const sorted = bound && sortKeyOf(bound.column, sql, descending);
    if (!sorted) return undefined;
    const selected = selectedText(analysis, select, bound);
    keys.push({ ...sorted.key, selected });
    if (!selected) hidden.push(sorted.sql);
  }
  return { combine: { kind: 'sort', keys, distinct }, hidden };
}

/** A weight string triples what a node sorts and sends, and is needless where the text itself comes back unchanged. */
function selectedText(analysis: Analysis, select: Select, key: BoundColumn): SortKey['selected'] {
  const weights = key.column.family === 'text' ? key.column.collation?.characterWeights : undefined;
  if (!weights || !analysis.context.resultsInUtf8mb4) return undefined;
  const position = selectedTerms(analysis, select)?.findIndex((term) => isAmong(key, [term])) ?? -1;
  return position < 0 ? undefined : { position, weights };
}

function isAmong(column: BoundColumn | undefined, terms: readonly { readonly bound?: BoundColumn }[]): boolean {
  return (
    column !== undefined &&
    terms.some(({ bound }) => bound?.relation === column.relation && bound.column === column.column)
  );
}

function coversSelection(analysis: Analysis, select: Select, terms: readonly OrderTerm[]): boolean {
  const selected = selectedTerms(analysis, select);
  return (
    selected?.every(({ bound }) => isAmong(bound, terms)) === true &&
    terms.every(({ bound }) => isAmong(bound, selected))
  );
}

function groupsStayInShards({ binding }: Analysis, { groupBy }: Select, anchor: Colocation['anchor']): boolean {
  const { placement } = anchor.table;
  if (groupBy?.rollup !== false || placement.kind !== 'sharded' || !placement.router.determinedByEquality) return false;
  const grouped = groupBy.items.map(({ expression }) => boundColumn(binding, expression));
  return (
    grouped.every((bound) => bound !== undefined) &&
    placement.router.keyColumns.every((key) =>
      grouped.some((bound) => bound.relation === anchor && sameName(bound.column.name, key)),
    )
  );
}

function aggregation(analysis: Analysis, query: Query, select: Select): Combination | undefined {
  if (select.having || query.orderBy) return undefined;
  const parts = select.items.map((item) => aggregateItem(analysis, item));
  if (!parts.every((part) => part !== undefined)) return undefined;
  return {
    combine: { kind: 'aggregate', items: parts.map(({ item }) => item) },
    hidden: parts.flatMap(({ hidden }) => hidden),
  };
}

function aggregateItem(
  { binding, source }: Analysis,
  selected: SelectItem,
): { item: Aggregate['items'][number]; hidden: PhysicalSql[] } | undefined {
  const call = selected.kind === 'item' ? withoutPlus(selected.expression) : undefined;
  if (!call || !isAggregate(call) || call.distinct) return undefined;
  if (call.name === 'COUNT') return { item: { kind: 'sum' }, hidden: [] };
  const [argument] = call.args;
  if (!argument || call.args.length > 1) return undefined;
  if (call.name === 'SUM' || call.name === 'AVG') {
    if (!isExact(binding, argument)) return undefined;
    const sql = source.render(argument);
    return call.name === 'SUM'
      ? { item: { kind: 'sum' }, hidden: [] }
      : { item: { kind: 'average' }, hidden: [`SUM(${sql})`, `COUNT(${sql})`] };
  }
  const column = boundColumn(binding, argument)?.column;
  if (!column || (call.name !== 'MIN' && call.name !== 'MAX') || !hasPlainExtremes(column)) return undefined;
  const sorted = sortKeyOf(column, source.render(call), call.name === 'MAX');
  return sorted && { item: { kind: 'extreme', key: sorted.key }, hidden: [sorted.sql] };
}
