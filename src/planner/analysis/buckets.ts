import type { Column, TypeFamily } from '../../catalog/schema.js';
import type { Call, Expression } from '../../sql/ast/expression.js';
import { isShort } from '../ordering.js';
import { type Binding, type BoundColumn, boundColumn } from './binding.js';

/** An expression that gives many values of one column the same exact result, such as `YEAR(day)` or `id % 10`. */
export interface Bucketing {
  readonly bound: BoundColumn;
  /** Grouping by its results would merge some that differ: texts that collate alike, or invalid dates. */
  readonly needsBytes: boolean;
}

interface Shape {
  readonly operand: Expression | undefined;
  readonly fits: (column: Column) => boolean;
  readonly needsBytes?: boolean;
}

const DATE_PARTS = new Set(
  'DAY DAYOFMONTH DAYOFWEEK DAYOFYEAR EXTRACT HOUR MINUTE MONTH QUARTER WEEK WEEKDAY YEAR YEARWEEK'.split(' '),
);
const DATE_TEXTS = new Set(['DATE', 'DATE_FORMAT', 'DAYNAME', 'MONTHNAME']);
const TEXT_PARTS = new Set(['LEFT', 'RIGHT', 'SUBSTR', 'SUBSTRING']);
const INTEGER_OPERATORS = new Set(['%', 'div', '&', '>>']);
const COMPARISONS = new Set(['=', '<>', '<', '<=', '>', '>=']);
/** Keeps a formatted date below the length from which nodes group by a prefix. */
const MAX_FORMAT_BYTES = 32;

function among(...families: readonly TypeFamily[]): Shape['fits'] {
  return ({ family }) => families.includes(family);
}

const isInteger = among('integer');
const isNumber = among('integer', 'decimal');
const isDate = among('date', 'datetime', 'timestamp');

function isNumeral(expression: Expression | undefined): boolean {
  return expression?.kind === 'literal' && (expression.type === 'integer' || expression.type === 'decimal');
}

/** Zero would warn once for each row. */
function isDivisor(expression: Expression | undefined): boolean {
  return expression?.kind === 'literal' && expression.type === 'integer' && /[1-9]/.test(expression.value);
}

function isFormat(expression: Expression): boolean {
  return expression.kind === 'literal' && expression.type === 'string' && expression.value.length <= MAX_FORMAT_BYTES;
}

export function bucketingOf(binding: Binding, expression: Expression): Bucketing | undefined {
  const shape = shapeOf(expression);
  const bound = shape?.operand && boundColumn(binding, shape.operand);
  return bound && shape.fits(bound.column) ? { bound, needsBytes: shape.needsBytes === true } : undefined;
}

function shapeOf(expression: Expression): Shape | undefined {
  switch (expression.kind) {
    case 'binary': {
      const { operator, left: operand, right } = expression;
      if (INTEGER_OPERATORS.has(operator) && isDivisor(right)) return { operand, fits: isInteger };
      return COMPARISONS.has(operator) && isNumeral(right) ? { operand, fits: isNumber } : undefined;
    }
    case 'between': {
      const { operand, low, high } = expression;
      return isNumeral(low) && isNumeral(high) ? { operand, fits: isNumber } : undefined;
    }
    case 'call':
      return shapeOfCall(expression);
    default:
      return undefined;
  }
}

function shapeOfCall({ name, args: [operand, ...others] }: Call): Shape | undefined {
  if (DATE_PARTS.has(name) && others.every(isNumeral)) return { operand, fits: isDate };
  if (DATE_TEXTS.has(name) && others.every(isFormat)) return { operand, fits: isDate, needsBytes: true };
  if (TEXT_PARTS.has(name) && others.every(isNumeral)) return { operand, fits: isShort, needsBytes: true };
  if (name === 'MOD' && isDivisor(others[0])) return { operand, fits: isInteger };
  const isQuotient = operand?.kind === 'binary' && operand.operator === '/' && isDivisor(operand.right);
  return name === 'FLOOR' && isQuotient ? { operand: operand.left, fits: isNumber } : undefined;
}
