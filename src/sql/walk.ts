import type { Call, Expression } from './ast/expression.js';
import type { Query, WindowSpec } from './ast/query.js';

const NONE: readonly Expression[] = [];

/** The expressions directly under `expression`, in text order. Subqueries are not entered. */
export function childExpressions(expression: Expression): readonly Expression[] {
  switch (expression.kind) {
    case 'literal':
    case 'parameter':
    case 'column':
    case 'user-variable':
    case 'system-variable':
    case 'exists':
    case 'subquery':
    case 'default':
    case 'next-value':
      return NONE;
    case 'variable-assignment':
      return [expression.variable, expression.value];
    case 'unary':
    case 'is':
    case 'in-query':
    case 'quantified':
    case 'cast':
    case 'collate':
      return [expression.operand];
    case 'binary':
      return expression.escape
        ? [expression.left, expression.right, expression.escape]
        : [expression.left, expression.right];
    case 'logical':
      return expression.operands;
    case 'between':
      return [expression.operand, expression.low, expression.high];
    case 'in-list':
      return [expression.operand, ...expression.values];
    case 'row':
      return expression.values;
    case 'case':
      return [
        ...(expression.operand ? [expression.operand] : NONE),
        ...expression.branches.flatMap((branch) => [branch.when, branch.result]),
        ...(expression.otherwise ? [expression.otherwise] : NONE),
      ];
    case 'call':
      return callExpressions(expression);
    case 'interval':
      return [expression.value];
    case 'match':
      return [...expression.columns, expression.against];
  }
}

export function childQuery(expression: Expression): Query | undefined {
  return 'query' in expression ? expression.query : undefined;
}

export function windowExpressions(window: WindowSpec): readonly Expression[] {
  return [...window.partitionBy, ...window.orderBy.map((item) => item.expression), ...window.frameBounds];
}

function callExpressions({ args, orderBy, over }: Call): readonly Expression[] {
  if (!orderBy && !over) return args;
  return [...args, ...(orderBy?.map((item) => item.expression) ?? NONE), ...(over ? windowExpressions(over) : NONE)];
}
