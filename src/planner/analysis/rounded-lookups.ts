import type { Column } from '../../catalog/schema.js';
import type { Constant } from '../../sharding/constant.js';
import { SHARD_KEY_INDEX_PREFIX } from '../../sharding/physical-name.js';
import type { Expression } from '../../sql/ast/expression.js';
import { type Edit, replace } from '../text/standing-edits.js';
import type { Analysis } from './analysis.js';
import { boundColumn } from './binding.js';
import { constantFor } from './constants.js';

/** Whether the value has more precision than the column, so that no row can equal it. */
export function isFinerThan({ family, typeSql }: Column, constant: Constant): boolean {
  if (constant.kind === 'null' || constant.kind === 'bytes' || family === 'text' || family === 'binary') return false;
  const text = constant.kind === 'exact' ? constant.text : String(constant.value);
  if (family === 'date' && /[ T]\d*[1-9]|:\d*[1-9]/.test(text)) return true;
  const fraction = text.includes('.') ? /\.(\d*[1-9])\d*\s*$/.exec(text)?.[1] : undefined;
  const scale = family === 'integer' ? 0 : Number(/(\d+)\)/.exec(typeSql)?.[1] ?? 0);
  return fraction !== undefined && fraction.length > scale;
}

/**
 * MariaDB rounds a constant that it looks up in an index, so `key = 7.6` finds 8. These edits keep such a comparison
 * off the index that Floe added to a shard key, which one server would not have had.
 */
export function roundedLookupEdits({ binding, source, context }: Analysis): Edit[] {
  const guarded = (side: Expression, other: Expression | undefined): Edit[] => {
    const bound = boundColumn(binding, side);
    const isAdded = bound?.relation.table.indexes.some(
      ({ name, parts }) => name.startsWith(SHARD_KEY_INDEX_PREFIX) && parts[0]?.column === bound.column.name,
    );
    const constant = bound && other && isAdded ? constantFor(bound.column, other, context) : undefined;
    if (!bound || !constant || !isFinerThan(bound.column, constant)) return [];
    return [replace(side, ` COALESCE(${source.text.slice(side.start, side.end)}) `)];
  };
  return binding.expressions.flatMap((part) => {
    if (part.kind === 'in-list' && part.values.length === 1) return guarded(part.operand, part.values[0]);
    if (part.kind !== 'binary' || !['=', '<=>', '<>'].includes(part.operator)) return [];
    return [...guarded(part.left, part.right), ...guarded(part.right, part.left)];
  });
}
