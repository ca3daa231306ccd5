import type { Column } from '../catalog/schema.js';
import type { Expression } from '../sql/ast/expression.js';
import { type Binding, boundColumn } from './analysis/binding.js';

/**
 * An integer or a decimal with no more digits than it shows. A quotient keeps further digits inside a sum, so sums of
 * quotients cannot be added up from the shards' rounded parts.
 */
export function isExact(binding: Binding, expression: Expression): boolean {
  const exact = (part: Expression | undefined): boolean => part === undefined || isExact(binding, part);
  switch (expression.kind) {
    case 'literal':
      return ['integer', 'decimal', 'boolean'].includes(expression.type);
    case 'column':
      return ['integer', 'decimal'].includes(boundColumn(binding, expression)?.column.family ?? '');
    case 'unary':
      return expression.operator === 'not' || (expression.operator !== 'binary' && exact(expression.operand));
    case 'binary':
      if (['+', '-', '*'].includes(expression.operator)) return exact(expression.left) && exact(expression.right);
      return ['=', '<=>', '<>', '<', '<=', '>', '>=', 'like', 'not like'].includes(expression.operator);
    case 'logical':
    case 'is':
    case 'between':
    case 'in-list':
      return true;
    case 'case':
      return expression.branches.every(({ result }) => exact(result)) && exact(expression.otherwise);
    case 'call':
      if (expression.name === 'IF') return expression.args.slice(1).every(exact);
      if (['LENGTH', 'CHAR_LENGTH'].includes(expression.name)) return true;
      return ['ABS', 'COALESCE', 'IFNULL'].includes(expression.name) && expression.args.every(exact);
    default:
      return false;
  }
}

/** MIN and MAX of the column have its own type and order. An ENUM's, for one, compare as text. */
export function hasPlainExtremes({ family }: Column): boolean {
  return ['integer', 'decimal', 'double', 'date', 'datetime', 'timestamp', 'time', 'text', 'binary'].includes(family);
}
