import type { Column, Table } from '../../catalog/schema.js';
import type { Constant } from '../../sharding/constant.js';
import { SHARD_KEY_INDEX_PREFIX } from '../../sharding/physical-name.js';
import type { Expression } from '../../sql/ast/expression.js';
import { type Edit, replace } from '../text/standing-edits.js';
import type { Analysis } from './analysis.js';
import { boundColumn } from './binding.js';
import { constantFor } from './constants.js';

const NUMBER = /^\s*[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?\s*$/i;

export function hasAddedIndex({ indexes }: Table, column?: Column): boolean {
  return indexes.some(
    ({ name, parts }) => name.startsWith(SHARD_KEY_INDEX_PREFIX) && (!column || parts[0]?.column === column.name),
  );
}

/** Whether the value has more precision than the column, so that no row can equal it. */
export function isFinerThan({ family, typeSql }: Column, constant: Constant): boolean {
  if (constant.kind === 'null' || constant.kind === 'bytes' || family === 'text' || family === 'binary') return false;
  const text = constant.kind === 'exact' ? constant.text : String(constant.value);
  if (family === 'date' && /[ T]\d*[1-9]|:\d*[1-9]/.test(text)) return true;
  const fraction = text.includes('.') ? /\.(\d*[1-9])0*\s*$/.exec(text.slice(-80))?.[1] : undefined;
  if (fraction === undefined) return false;
  return fraction.length > (family === 'integer' ? 0 : Number(/(\d+)\)/.exec(typeSql)?.[1] ?? 0));
}

/** A number for a string column, or text that is no number for a numeric one. */
function isOfAnotherType({ family }: Column, constant: Constant): boolean {
  if (family === 'text' || family === 'binary') return constant.kind === 'exact' || constant.kind === 'approximate';
  return (
    (family === 'integer' || family === 'decimal') &&
    constant.kind === 'text' &&
    !NUMBER.test(constant.value.slice(0, 80))
  );
}

/**
 * MariaDB converts a constant loosely for an index: `key = 7.6` finds 8, and `name BETWEEN 'a' AND 12` loses rows. These
 * edits keep such comparisons off the index that Floe added to a shard key, which one server would not have had.
 */
export function addedIndexGuards({ binding, source, context }: Analysis): Edit[] {
  const guard = (side: Expression, others: readonly Expression[], isEquality: boolean): Edit[] => {
    const bound = boundColumn(binding, side);
    if (!bound || !hasAddedIndex(bound.relation.table, bound.column)) return [];
    const isLoose = others.some((other) => {
      const constant = constantFor(bound.column, other, context);
      return (
        constant && (isOfAnotherType(bound.column, constant) || (isEquality && isFinerThan(bound.column, constant)))
      );
    });
    return isLoose ? [replace(side, ` COALESCE(${source.text.slice(side.start, side.end)}) `)] : [];
  };
  return binding.expressions.flatMap((part) => {
    if (part.kind === 'in-list') return guard(part.operand, part.values, part.values.length === 1);
    if (part.kind === 'between') return guard(part.operand, [part.low, part.high], false);
    if (part.kind !== 'binary' || !/^(<=?>?|>=?|=)$/.test(part.operator)) return [];
    const isEquality = ['=', '<=>', '<>'].includes(part.operator);
    return [...guard(part.left, [part.right], isEquality), ...guard(part.right, [part.left], isEquality)];
  });
}
