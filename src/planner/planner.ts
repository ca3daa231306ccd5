import type { ByteString } from '../charset/charset.js';
import { SqlError, unsupported } from '../errors/sql-error.js';
import { type ParsedStatement, parseStatement } from '../sql/parse.js';
import { splice } from '../sql/splice.js';
import { Analysis } from './analysis/analysis.js';
import type { DataStatement } from './analysis/binder.js';
import type { PlanContext } from './context.js';
import type { Plan } from './plan.js';
import { planInsert, planLoadData } from './plan-insert.js';
import { planModify } from './plan-modify.js';
import { planQuery } from './plan-query.js';
import { type Edit, limitEdit, replace } from './text/standing-edits.js';

const ALL_ROWS = '18446744073709551615';
const MAX_VIEW_DEPTH = 32;
const MAX_EXPANDED_BYTES = 16 * 1024 * 1024;

export function isDataStatement(statement: ParsedStatement['statement']): statement is DataStatement {
  return ['query', 'insert', 'update', 'delete', 'load-data'].includes(statement.kind);
}

/** Binds a statement's names, with every view replaced by its query. */
export function analyse(statement: DataStatement, text: ParsedStatement['text'], context: PlanContext): Analysis {
  let analysis = new Analysis(statement, text, context);
  for (let depth = 0; analysis.binding.views.length > 0; depth++) {
    if (depth === MAX_VIEW_DEPTH || analysis.source.text.length > text.length + MAX_EXPANDED_BYTES) {
      throw new SqlError(
        1462,
        'HY000',
        `Views are recursive, nest more than ${MAX_VIEW_DEPTH} deep, or expand to over 16 MB`,
      );
    }
    analysis = rewritten(analysis, viewEdits(analysis));
  }
  return analysis;
}

/** The analysis of the logical statement that results from these edits. */
export function rewritten({ source, context }: Analysis, edits: readonly Edit[]): Analysis {
  const { statement, text } = parseStatement(source.rewrite(edits), context.parseOptions);
  if (!isDataStatement(statement)) throw new Error(`A rewrite turned a statement into ${statement.kind}`);
  return new Analysis(statement, text, context);
}

function viewEdits(analysis: Analysis): Edit[] {
  const { binding, source, statement } = analysis;
  return binding.views.map(({ node, expansion }) => {
    const isSoleTarget = statement.kind !== 'query' && binding.root?.from === node;
    if (isSoleTarget) throw unsupported('writing through a view');
    const sql = source.encode(expansion);
    const query = binding.root?.from === node ? keepingOrder(analysis, sql) : sql;
    return replace(node, ` (${query}\n) AS ${source.name((node.alias ?? node.name.table).name)} `);
  });
}

/** A query over a view alone has the view's order, but a derived table keeps its ORDER BY only beside a LIMIT. */
function keepingOrder({ binding: { root }, context }: Analysis, sql: ByteString): ByteString {
  if (root?.query?.orderBy || root?.grouped) return sql;
  const { statement, text } = parseStatement(sql, context.parseOptions);
  if (statement.kind !== 'query' || !statement.orderBy || statement.limit) return sql;
  return splice(text, statement, [limitEdit(statement, ALL_ROWS)]);
}

export function plan(analysis: Analysis): Plan {
  const { statement } = analysis;
  switch (statement.kind) {
    case 'query':
      return planQuery(analysis, statement);
    case 'insert':
      return planInsert(analysis, statement);
    case 'load-data':
      return planLoadData(analysis, statement);
    case 'update':
    case 'delete':
      return planModify(analysis, statement);
  }
}
