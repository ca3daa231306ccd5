import { unsupported } from '../../errors/sql-error.js';
import type { Binary, ComparisonOperator, Expression, Logical, Unary } from '../ast/expression.js';
import type { Cursor } from './cursor.js';
import { parseIntervalOrFunction } from './interval.js';
import { lowerCase, parseCharsetName } from './name.js';
import { parseParenthesizedContent, parsePrimary } from './primary.js';
import { parseSubquery } from './query.js';

/** How tightly operators bind, loosest first. */
export const Level = {
  OR: 1,
  XOR: 2,
  AND: 3,
  NOT: 4,
  COMPARISON: 5,
  BETWEEN: 6,
  PREDICATE: 7,
  BIT_OR: 8,
  BIT_AND: 9,
  SHIFT: 10,
  SUM: 11,
  PRODUCT: 12,
  BIT_XOR: 13,
  CONCAT: 14,
  UNARY: 15,
  COLLATE: 16,
} as const;

type Infix = { readonly level: number } & (
  | { readonly form: 'logical'; readonly operator: Logical['operator'] }
  | { readonly form: 'comparison'; readonly operator: ComparisonOperator }
  | { readonly form: 'arithmetic'; readonly operator: Binary['operator'] }
  | { readonly form: 'is' | 'predicate' | 'collate' }
);

const logical = (operator: Logical['operator'], level: number): Infix => ({ form: 'logical', operator, level });
const comparison = (operator: ComparisonOperator): Infix => ({ form: 'comparison', operator, level: Level.COMPARISON });
const arithmetic = (operator: Binary['operator'], level: number): Infix => ({ form: 'arithmetic', operator, level });

const PREDICATE: Infix = { form: 'predicate', level: Level.PREDICATE };
const CONCAT = arithmetic('concat', Level.CONCAT);

const INFIXES: ReadonlyMap<string, Infix> = new Map(
  Object.entries<Infix>({
    OR: logical('or', Level.OR),
    '||': logical('or', Level.OR),
    XOR: logical('xor', Level.XOR),
    AND: logical('and', Level.AND),
    '&&': logical('and', Level.AND),
    IS: { form: 'is', level: Level.COMPARISON },
    '=': comparison('='),
    '<=>': comparison('<=>'),
    '<>': comparison('<>'),
    '!=': comparison('<>'),
    '<': comparison('<'),
    '<=': comparison('<='),
    '>': comparison('>'),
    '>=': comparison('>='),
    BETWEEN: { form: 'predicate', level: Level.BETWEEN },
    IN: PREDICATE,
    LIKE: PREDICATE,
    REGEXP: PREDICATE,
    RLIKE: PREDICATE,
    '|': arithmetic('|', Level.BIT_OR),
    '&': arithmetic('&', Level.BIT_AND),
    '<<': arithmetic('<<', Level.SHIFT),
    '>>': arithmetic('>>', Level.SHIFT),
    '+': arithmetic('+', Level.SUM),
    '-': arithmetic('-', Level.SUM),
    '*': arithmetic('*', Level.PRODUCT),
    '/': arithmetic('/', Level.PRODUCT),
    '%': arithmetic('%', Level.PRODUCT),
    MOD: arithmetic('%', Level.PRODUCT),
    DIV: arithmetic('div', Level.PRODUCT),
    '^': arithmetic('^', Level.BIT_XOR),
    COLLATE: { form: 'collate', level: Level.COLLATE },
  }),
);

const PREFIXES: ReadonlyMap<string, Unary['operator']> = new Map([
  ['-', '-'],
  ['+', '+'],
  ['~', '~'],
  ['!', 'not'],
  ['NOT', 'not'],
  ['BINARY', 'binary'],
]);

/** An expression whose outermost operators bind at `level` or more tightly. */
export function parseExpression(cursor: Cursor, level: number = Level.OR): Expression {
  const outer = cursor.enter();
  const prefix = PREFIXES.get(cursor.token.key);
  const prefixLevel = cursor.at('NOT') && !cursor.options.mode.highNotPrecedence ? Level.NOT : Level.UNARY;
  if (prefixLevel < level) cursor.fail();
  const expression = prefix
    ? continueExpression(cursor, parseUnary(cursor, prefix, prefixLevel), level, prefixLevel)
    : continueExpression(cursor, parsePrimary(cursor), level);
  cursor.leave(outer);
  return expression;
}

/** An expression, or the DEFAULT keyword. */
export function parseValue(cursor: Cursor): Expression {
  if (cursor.at('IGNORE')) throw unsupported('IGNORE as a value');
  if (!cursor.at('DEFAULT') || cursor.peek().key === '(') return parseExpression(cursor);
  const { start, end } = cursor.take();
  return { kind: 'default', start, end };
}

function parseUnary(cursor: Cursor, operator: Unary['operator'], level: number): Unary {
  const { start } = cursor.take();
  const operand = parseExpression(cursor, level);
  return { kind: 'unary', operator, operand, start, end: cursor.end };
}

/** Applies the operators that follow an operand which has been parsed. */
export function continueExpression(
  cursor: Cursor,
  first: Expression,
  level: number,
  firstLevel: number = Level.COLLATE,
): Expression {
  let left = first;
  // `a IS NULL + 1` is an error: what an operator made cannot be the left operand of a tighter one.
  let ceiling = firstLevel;
  for (let infix = infixAt(cursor); infix && infix.level >= level && infix.level <= ceiling; infix = infixAt(cursor)) {
    left = parseInfix(cursor, left, infix);
    ceiling = left.kind === 'binary' && left.right.kind === 'interval' ? Level.BIT_XOR : infix.level;
    cursor.link();
  }
  return left;
}

function infixAt(cursor: Cursor): Infix | undefined {
  const { key } = cursor.token;
  switch (key) {
    case ',':
    case ')':
      return undefined;
    case '||':
      return cursor.options.mode.pipesAsConcat ? CONCAT : INFIXES.get(key);
    case 'NOT': {
      const negated = INFIXES.get(cursor.peek().key);
      return negated?.form === 'predicate' ? negated : undefined;
    }
    case 'SOUNDS':
      return cursor.peek().key === 'LIKE' ? PREDICATE : undefined;
    case 'MEMBER':
      return cursor.peek().key === 'OF' ? PREDICATE : undefined;
    default:
      return INFIXES.get(key);
  }
}

function parseInfix(cursor: Cursor, left: Expression, infix: Infix): Expression {
  const { start } = left;
  switch (infix.form) {
    case 'logical': {
      const operands = [left];
      while (infixAt(cursor)?.level === infix.level) {
        cursor.take();
        operands.push(parseExpression(cursor, infix.level + 1));
      }
      return { kind: 'logical', operator: infix.operator, operands, start, end: cursor.end };
    }
    case 'comparison':
      return parseComparison(cursor, left, infix.operator);
    case 'arithmetic': {
      cursor.take();
      const right =
        infix.level === Level.SUM && cursor.at('INTERVAL')
          ? parseIntervalOrFunction(cursor, Level.PRODUCT)
          : parseExpression(cursor, infix.level + 1);
      return binary(infix.operator, left, right);
    }
    case 'is': {
      cursor.take();
      const negated = cursor.accept('NOT');
      const test = lowerCase(cursor.expectOneOf('NULL', 'TRUE', 'FALSE', 'UNKNOWN'));
      return { kind: 'is', negated, operand: left, test, start, end: cursor.end };
    }
    case 'predicate':
      return parsePredicate(cursor, left);
    case 'collate':
      cursor.take();
      return { kind: 'collate', operand: left, collation: parseCharsetName(cursor), start, end: cursor.end };
  }
}

export function binary(operator: Binary['operator'], left: Expression, right: Expression): Binary {
  return { kind: 'binary', operator, left, right, start: left.start, end: right.end };
}

function parseComparison(cursor: Cursor, operand: Expression, operator: ComparisonOperator): Expression {
  cursor.take();
  if (!cursor.atOneOf('ALL', 'ANY', 'SOME') || cursor.peek().key !== '(') {
    return binary(operator, operand, parseExpression(cursor, Level.BETWEEN));
  }
  const quantifier = cursor.take().key === 'ALL' ? 'all' : 'any';
  const query = parseSubquery(cursor);
  return { kind: 'quantified', operator, quantifier, operand, query, start: operand.start, end: cursor.end };
}

function parsePredicate(cursor: Cursor, operand: Expression): Expression {
  const { start } = operand;
  const negated = cursor.accept('NOT');
  switch (cursor.take().key) {
    case 'IN': {
      const content = parseParenthesizedContent(cursor);
      return Array.isArray(content)
        ? { kind: 'in-list', negated, operand, values: content, start, end: cursor.end }
        : { kind: 'in-query', negated, operand, query: content, start, end: cursor.end };
    }
    case 'BETWEEN': {
      const low = parseExpression(cursor, Level.BETWEEN);
      cursor.expect('AND');
      const high = parseExpression(cursor, Level.BETWEEN);
      return { kind: 'between', negated, operand, low, high, start, end: cursor.end };
    }
    case 'LIKE': {
      const like = binary(negated ? 'not like' : 'like', operand, parsePattern(cursor));
      if (!cursor.accept('ESCAPE')) return like;
      return { ...like, escape: parsePattern(cursor), end: cursor.end };
    }
    case 'SOUNDS':
      cursor.take();
      return binary('sounds like', operand, parsePattern(cursor));
    case 'MEMBER':
      cursor.take();
      return { ...binary('member of', operand, cursor.parenthesized(parseExpression)), end: cursor.end };
    default:
      return binary(negated ? 'not regexp' : 'regexp', operand, parsePattern(cursor));
  }
}

/** MariaDB reads `a LIKE b NOT IN (c)` as `a LIKE (b NOT IN (c))`, though without NOT it groups to the left. */
function parsePattern(cursor: Cursor): Expression {
  const outer = cursor.enter();
  let pattern = parseExpression(cursor, Level.BIT_OR);
  while (cursor.at('NOT') && infixAt(cursor)) {
    pattern = parsePredicate(cursor, pattern);
    cursor.link();
  }
  cursor.leave(outer);
  return pattern;
}
