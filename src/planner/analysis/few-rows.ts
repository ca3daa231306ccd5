import type { Column } from '../../catalog/schema.js';
import type { Expression } from '../../sql/ast/expression.js';
import type { PlanContext } from '../context.js';
import { holdsAcrossShards, isUnique } from '../temporary-tables.js';
import type { Analysis } from './analysis.js';
import { type BaseRelation, boundColumn } from './binding.js';
import { constantFor } from './constants.js';

/** Up to here, sorting rows costs Floe about what merging them would. */
const MAX_ROWS = 256;

/** Conditions that leave a unique integer column only so many values. */
type Bounds =
  | { readonly column: Column; readonly count: number }
  | { readonly column: Column; readonly low: Expression; readonly high: Expression };

/** Tells, for a statement with other values each time, whether it can match only a few rows of the table. */
export function fewRowsTest(analysis: Analysis, relation: BaseRelation): (context: PlanContext) => boolean {
  const { table } = relation;
  const bounds = table.indexes.flatMap((index) => {
    const column = index.parts.length === 1 ? table.column(index.parts[0]?.column ?? '') : undefined;
    const isKey = column?.family === 'integer' && isUnique(index) && holdsAcrossShards(table, index);
    return isKey ? boundsOn(analysis, relation, column) : [];
  });
  return (context) => bounds.some((each) => valueCount(each, context) <= MAX_ROWS);
}

function boundsOn(analysis: Analysis, relation: BaseRelation, column: Column): Bounds[] {
  const isKey = (side: Expression): boolean => boundColumn(analysis.binding, side)?.column === column;
  const bounds: Bounds[] = [];
  let low: Expression | undefined;
  let high: Expression | undefined;
  for (const condition of analysis.restrictions(relation).conditions) {
    if (condition.kind === 'between' && !condition.negated && isKey(condition.operand)) {
      bounds.push({ column, low: condition.low, high: condition.high });
    } else if (condition.kind === 'in-list' && !condition.negated && isKey(condition.operand)) {
      if (condition.values.every(isValue)) bounds.push({ column, count: condition.values.length });
    } else if (condition.kind === 'binary' && isKey(condition.left)) {
      if (condition.operator === '>' || condition.operator === '>=') low = condition.right;
      if (condition.operator === '<' || condition.operator === '<=') high = condition.right;
    }
  }
  return low && high ? [...bounds, { column, low, high }] : bounds;
}

function isValue({ kind }: Expression): boolean {
  return kind === 'literal' || kind === 'parameter';
}

/** NaN when it is not known. */
function valueCount(bounds: Bounds, context: PlanContext): number {
  if ('count' in bounds) return bounds.count;
  const { column, low, high } = bounds;
  return numberOf(column, high, context) - numberOf(column, low, context) + 1;
}

function numberOf(column: Column, expression: Expression, context: PlanContext): number {
  const constant = constantFor(column, expression, context);
  const number = constant?.kind === 'exact' ? Number(constant.text) : Number.NaN;
  return Math.abs(number) <= Number.MAX_SAFE_INTEGER ? number : Number.NaN;
}
