import { unsupported } from '../../errors/sql-error.js';
import type { Show } from '../../sql/ast/show.js';
import { showBinlog } from '../binlog/dispatch.js';
import { showSystemSchema } from '../information-schema/show.js';
import { likeMatcher } from '../like.js';
import type { Invocation } from '../session/invocation.js';
import { integerColumn, listing } from '../session/listing.js';
import type { Session } from '../session/session.js';
import type { Listing } from '../statement-context.js';
import { shownTemporary, showTemporary } from '../temporary/show.js';
import { filterWhere } from './filter.js';
import { processList } from './processes.js';
import { characterSets, collations, engines, plugins, status, variables } from './server-listings.js';

const ROUTINE_COLUMNS = 'Db Name Type Definer Modified Created Security_type Comment';
const STORED_SETTINGS = ['character_set_client', 'collation_connection', 'Database Collation'];

/** The SHOW statements about the server and the session. */
export async function show(session: Session, invocation: Invocation, statement: Show): Promise<Listing> {
  const temporary = shownTemporary(session, invocation);
  const all = temporary
    ? showTemporary(session, temporary, statement)
    : await (showBinlog(session, statement) ?? listingFor(session, statement));
  const { like, where } = statement;
  if (where) return filterWhere(session, invocation, all, where);
  if (!like) return all;
  const matches = likeMatcher(like.pattern);
  return { ...all, rows: all.rows.filter(([name]) => matches(String(name))) };
}

function listingFor(session: Session, statement: Show): Listing | Promise<Listing> {
  const { target } = statement;
  switch (target.kind) {
    case 'warnings':
    case 'errors':
      return conditions(session, statement, target);
    case 'variables':
      return variables(session, target.scope);
    case 'status':
      return status(session);
    case 'processlist':
      return processList(session, statement.full);
    case 'charsets':
      return characterSets(session);
    case 'collations':
      return collations(session);
    case 'engines':
      return engines(session);
    case 'plugins':
      return plugins();
    case 'open-tables':
      return listing(['Database', 'Table', integerColumn('In_use'), integerColumn('Name_locked')], []);
    case 'tables':
    case 'table-status':
    case 'indexes':
    case 'create-table':
    case 'create-database':
    case 'columns':
      return showSystemSchema(statement);
    case 'procedure-status':
    case 'function-status':
      return listing([...ROUTINE_COLUMNS.split(' '), ...STORED_SETTINGS], []);
    case 'triggers':
      return listing(
        [...'Trigger Event Table Statement Timing Created sql_mode Definer'.split(' '), ...STORED_SETTINGS],
        [],
      );
    case 'events':
      return listing(
        [
          ...'Db,Name,Definer,Time zone,Type,Execute at,Interval value,Interval field,Starts,Ends,Status,Originator'.split(
            ',',
          ),
          ...STORED_SETTINGS,
        ],
        [],
      );
    default:
      throw unsupported(`SHOW ${target.kind.toUpperCase().replaceAll('-', ' ')}`);
  }
}

function conditions(
  { diagnostics }: Session,
  { limit }: Show,
  { kind, count }: { kind: 'warnings' | 'errors'; count: boolean },
): Listing {
  if (count) {
    const total = kind === 'errors' ? diagnostics.errorCount : diagnostics.warningCount;
    return listing([integerColumn(`@@session.${kind.slice(0, -1)}_count`)], [[total]]);
  }
  const [offset = 0, length = Number.POSITIVE_INFINITY] = [limit?.offset, limit?.count].map((operand) =>
    operand?.kind === 'literal' ? Number(operand.value) : undefined,
  );
  const rows = diagnostics.warnings
    .filter(({ level }) => kind === 'warnings' || level === 'Error')
    .slice(offset, offset + length)
    .map(({ level, code, message }) => [level, code, message]);
  return listing(['Level', integerColumn('Code'), 'Message'], rows);
}
