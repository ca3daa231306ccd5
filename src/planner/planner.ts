import { expressionRespellings, respellingEdits } from '../dialect/expressions.js';
import { rowAliasRespellings } from '../dialect/row-alias.js';
import { rowConstructorRespellings } from '../dialect/row-constructors.js';
import { SqlError, unsupported } from '../errors/sql-error.js';
import type { Span } from '../sql/ast/expression.js';
import { type ParsedStatement, parseStatement } from '../sql/parse.js';
import { addedIndexGuards } from './analysis/added-index.js';
import { Analysis } from './analysis/analysis.js';
import type { DataStatement } from './analysis/binder.js';
import type { PlanContext } from './context.js';
import type { Plan } from './plan.js';
import { planInsert, planLoadData } from './plan-insert.js';
import { planModify } from './plan-modify.js';
import { planQuery } from './plan-query.js';
import { type Edit, replace } from './text/standing-edits.js';

const NO_SUCH_TABLE = 1146;
const MAX_VIEW_DEPTH = 32;
const MAX_EXPANDED_BYTES = 16 * 1024 * 1024;

export function isDataStatement(statement: ParsedStatement['statement']): statement is DataStatement {
  return ['query', 'insert', 'update', 'delete', 'load-data'].includes(statement.kind);
}

/** Binds a statement's names, with every view replaced by its query, and all spelled as the nodes read it. */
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
    analysis = withViewsExpanded(analysis);
  }
  const respelled = inNodeDialect(analysis);
  const guards = addedIndexGuards(respelled);
  return guards.length > 0 ? rewritten(respelled, guards) : respelled;
}

/** The analysis of the logical statement that results from these edits. */
export function rewritten({ source, context }: Analysis, edits: readonly Edit[]): Analysis {
  const { statement, text } = parseStatement(source.rewrite(edits), context.parseOptions);
  if (!isDataStatement(statement)) throw new Error(`A rewrite turned a statement into ${statement.kind}`);
  return new Analysis(statement, text, context);
}

function withViewsExpanded(analysis: Analysis): Analysis {
  try {
    return rewritten(analysis, viewEdits(analysis));
  } catch (error) {
    const name = analysis.binding.views[0]?.node.name;
    if (!name || !(error instanceof SqlError) || error.code !== NO_SUCH_TABLE) throw error;
    const view = `${name.database?.name ?? analysis.context.database}.${name.table.name}`;
    const causes = 'invalid table(s) or column(s) or function(s) or definer/invoker of view lack rights to use them';
    throw analysis.binding.views.length > 1
      ? error
      : new SqlError(1356, 'HY000', `View '${view}' references ${causes}`);
  }
}

function viewEdits({ binding, source, statement }: Analysis): Edit[] {
  return binding.views.map(({ node, expansion }) => {
    const isSoleTarget = statement.kind !== 'query' && binding.root?.from === node;
    if (isSoleTarget) throw unsupported('writing through a view');
    return replace(node, ` (${source.encode(expansion)}\n) AS ${source.name((node.alias ?? node.name.table).name)} `);
  });
}

function inNodeDialect(analysis: Analysis): Analysis {
  const { binding, source, statement, context } = analysis;
  const isInGroups = (call: Span): boolean =>
    binding.blocks.findLast(
      ({ query, select }) => select && select.start < call.start && call.end <= (query ?? select).end,
    )?.grouped === true;
  const respellings = expressionRespellings(
    binding.expressions,
    context.dialect,
    (call) => context.parseOptions.mode.onlyFullGroupBy && isInGroups(call),
  );
  const visibleColumns = (): string[] =>
    binding.tables[0]?.table.columns.flatMap(({ name, invisible }) => (invisible ? [] : name)) ?? [];
  const ofRows =
    statement.kind === 'insert'
      ? [
          ...rowConstructorRespellings(statement, source.text),
          ...(statement.rowAlias
            ? rowAliasRespellings(statement, visibleColumns(), context.parseOptions.charset.encode)
            : []),
        ]
      : [];
  const all = [...respellings, ...ofRows];
  return all.length > 0 ? rewritten(analysis, respellingEdits(source.text, all)) : analysis;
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
