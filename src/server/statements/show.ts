import { unsupported } from '../../errors/sql-error.js';
import { decodeColumnDefinition } from '../../protocol/column-definition.js';
import { ColumnType } from '../../protocol/constants.js';
import type { Show } from '../../sql/ast/show.js';
import { showBinlog } from '../binlog/dispatch.js';
import { anyNode } from '../instance.js';
import { likeMatcher } from '../like.js';
import type { Invocation } from '../session/invocation.js';
import { integerColumn, listing } from '../session/listing.js';
import type { Session } from '../session/session.js';
import type { Listing } from '../statement-context.js';
import { OWNED_VARIABLES, readingOf, shownReading } from '../variables/owned-variables.js';
import { filterWhere } from './filter.js';
import { processList } from './processes.js';

const NAME_AND_VALUE = ['Variable_name', 'Value'];
const ROUTINE_COLUMNS = 'Db Name Type Definer Modified Created Security_type Comment';
const STORED_SETTINGS = ['character_set_client', 'collation_connection', 'Database Collation'];

/** The SHOW statements about the server and the session. */
export async function show(session: Session, invocation: Invocation, statement: Show): Promise<Listing> {
  const all = await (showBinlog(session, statement) ?? listingFor(session, statement));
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
      return askNode(session, 'SHOW CHARACTER SET');
    case 'collations':
      return askNode(session, 'SHOW COLLATION');
    case 'engines':
      return askNode(session, 'SHOW ENGINES').then((all) => ({
        ...all,
        rows: all.rows.filter(([name]) => name === 'InnoDB'),
      }));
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

async function variables(session: Session, scope: 'global' | 'session'): Promise<Listing> {
  const { rows } = await askNode(session, `SHOW ${scope} VARIABLES`);
  const values = new Map(rows.map(([name, value]) => [String(name), value ?? '']));
  for (const [name, variable] of OWNED_VARIABLES) {
    values.set(name, shownReading(readingOf(session, variable, scope)));
  }
  return listing(
    NAME_AND_VALUE,
    [...values].sort(([left], [right]) => (left < right ? -1 : 1)),
  );
}

function status({ instance: { sessions }, client }: Session): Listing {
  const { connections, statements } = sessions.counts;
  const figures = {
    Connections: connections,
    Queries: statements,
    Questions: statements,
    Ssl_cipher: client.encrypted ? 'TLS' : '',
    Threads_connected: sessions.size,
    Threads_running: [...sessions].filter(({ activity }) => activity.sql !== undefined).length,
    Uptime: Math.floor((Date.now() - sessions.startedAt) / 1000),
  };
  return listing(
    NAME_AND_VALUE,
    Object.entries(figures).map(([name, value]) => [name, String(value)]),
  );
}

function askNode(
  { instance, transaction, environment: { settings, resultCharset } }: Session,
  sql: string,
): Promise<Listing> {
  const node = anyNode(instance);
  return transaction.run({ nodes: [node], access: 'none', compound: false }, async (branches) => {
    const { columns, rows } = await branches.connection(node).query({ sql, settings });
    return listing(
      columns
        .map(decodeColumnDefinition)
        .map(({ name, type }) => (type === ColumnType.LONGLONG ? integerColumn(name) : name)),
      rows.map((row) => row.map((cell) => cell && resultCharset.decode(cell.toString('latin1')))),
    );
  });
}
