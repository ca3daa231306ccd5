import type { ShowTarget } from '../../sql/ast/show.js';
import type { Statement } from '../../sql/ast/statement.js';
import type { ParsedStatement } from '../../sql/parse.js';
import { likeMatcher } from '../like.js';
import type { Listing, Outcome, StatementContext } from '../statement-context.js';
import { createTableFromQuery } from './create-from-query.js';
import { runJobCommand, showDdl } from './job-statements.js';
import { maintainTables } from './maintenance.js';
import { showColumns, showIndexes } from './show-columns.js';
import { showCreateDatabase, showCreateTable, showCreateView } from './show-create.js';
import { showSequences } from './show-sequences.js';
import { showBroadcasts, showGlobalIndexes, showPartitions, showRule, showTopology } from './show-sharding.js';
import { showDatabases, showTableStatus, showTables } from './show-tables.js';
import { submitDdl } from './submit.js';

const STATEMENTS: ReadonlySet<Statement['kind']> = new Set([
  ...(['create-database', 'alter-database', 'drop-database', 'create-view', 'drop-view'] as const),
  ...(['create-table', 'alter-table', 'drop-table', 'rename-table', 'truncate-table'] as const),
  ...(['create-index', 'drop-index', 'create-sequence', 'alter-sequence', 'drop-sequence'] as const),
  ...(['ddl-job', 'table-maintenance'] as const),
]);

const LISTINGS: ReadonlySet<ShowTarget['kind']> = new Set([
  ...(['databases', 'tables', 'table-status', 'columns', 'indexes'] as const),
  ...(['create-database', 'create-table', 'create-view', 'sequences', 'ddl'] as const),
  ...(['topology', 'rule', 'partitions', 'broadcasts', 'global-indexes'] as const),
]);

export function isSchemaStatement(statement: Statement): boolean {
  return statement.kind === 'show' ? LISTINGS.has(statement.target.kind) : STATEMENTS.has(statement.kind);
}

export async function runSchemaStatement(parsed: ParsedStatement, context: StatementContext): Promise<Outcome> {
  const { statement } = parsed;
  if (statement.kind === 'show') {
    const { target, full, like, where } = statement;
    const all = await show(target, full, like?.pattern, context);
    const matches = like && likeMatcher(like.pattern);
    const named = all.columns.findIndex(({ type }) => type === 'text');
    const listing = matches ? { ...all, rows: all.rows.filter((row) => matches(String(row[named]))) } : all;
    return where ? context.filter(listing, where) : listing;
  }
  await context.commit();
  if (statement.kind === 'ddl-job') return runJobCommand(statement, context);
  if (statement.kind === 'table-maintenance') return maintainTables(statement, context);
  if (statement.kind === 'create-table' && statement.select) {
    return createTableFromQuery(parsed.text, { ...statement, select: statement.select }, context);
  }
  const done = await submitDdl(parsed, context);
  if (statement.kind === 'drop-database') context.leaveDatabase(statement.name.name);
  return done;
}

/** Some listings put the LIKE pattern in their heading. The caller applies it. */
async function show(
  target: ShowTarget,
  full: boolean,
  pattern: string | undefined,
  context: StatementContext,
): Promise<Listing> {
  switch (target.kind) {
    case 'databases':
      return showDatabases(context, pattern);
    case 'tables':
      return showTables(context, target.database?.name, full, pattern);
    case 'table-status':
      return showTableStatus(context, target.database?.name, pattern);
    case 'columns':
      return showColumns(context, target.table, full);
    case 'indexes':
      return showIndexes(context, target.table);
    case 'create-database':
      return showCreateDatabase(context, target.database.name, target.ifNotExists);
    case 'create-table':
      return showCreateTable(context, target.table);
    case 'create-view':
      return showCreateView(context, target.table);
    case 'sequences':
      return showSequences(context);
    case 'ddl':
      return showDdl(context, full, target.jobs);
    case 'topology':
      return showTopology(context, target.table);
    case 'rule':
      return showRule(context, target.table, full);
    case 'partitions':
      return showPartitions(context, target.table);
    case 'broadcasts':
      return showBroadcasts(context);
    case 'global-indexes':
      return showGlobalIndexes(context, target.table);
    default:
      throw new Error(`SHOW ${target.kind} is not about the schema`);
  }
}
