import type { Expression } from '../../sql/ast/expression.js';
import { selectedTerms } from '../ordering.js';
import type { Analysis } from './analysis.js';

const JSON_FUNCTION =
  /^JSON_(ARRAY(_APPEND|_INSERT|AGG)?|EXTRACT|INSERT|KEYS|MERGE(_PATCH|_PRESERVE)?|OBJECT(AGG)?|REMOVE|REPLACE|SEARCH|SET)$/;

function givesJson(expression: Expression): boolean {
  if (expression.kind === 'call') {
    const { name, args } = expression;
    return JSON_FUNCTION.test(name) || (['COALESCE', 'IFNULL'].includes(name) && args.every(givesJson));
  }
  if (expression.kind !== 'subquery' || expression.query.body.kind !== 'select') return false;
  const [item] = expression.query.body.items;
  return item?.kind === 'item' && givesJson(item.expression);
}

/** The positions of the result columns that MySQL reports as JSON, and MariaDB as text. */
export function jsonPositions(analysis: Analysis): ReadonlySet<number> {
  const { root, tables, expressions } = analysis.binding;
  const mayHaveAny =
    expressions.some(givesJson) || tables.some(({ table }) => table.columns.some(({ family }) => family === 'json'));
  const terms = mayHaveAny && root?.select ? selectedTerms(analysis, root.select) : undefined;
  return new Set(
    terms?.flatMap(({ bound, expression }, position) =>
      bound?.column.family === 'json' || (expression && givesJson(expression)) ? [position] : [],
    ),
  );
}
