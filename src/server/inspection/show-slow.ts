import type { Database } from '../../catalog/schema.js';
import { integerColumn, listing } from '../session/listing.js';
import type { Session } from '../session/session.js';
import type { Listing } from '../statement-context.js';
import { MAX_SLOW_ENTRIES, type Timed } from './slow-list.js';

/** The statements of sessions without a current database are for root. */
function administered({ instance, principal: { rights } }: Session): (Database | undefined)[] {
  const databases = instance.catalog.snapshot.databases.filter(({ name }) => rights.administers(name));
  return rights.isRoot ? [undefined, ...databases] : databases;
}

function startTime({ startedAt }: Timed): string {
  return new Date(startedAt).toISOString().slice(0, 19).replace('T', ' ');
}

export function showSlow(session: Session, full: boolean): Listing {
  const entries = session.instance.workload.slow.of(administered(session));
  return listing(
    ['HOST', 'START_TIME', integerColumn('EXECUTE_TIME'), integerColumn('AFFECT_ROW'), 'SQL'],
    entries
      .slice(0, full ? undefined : MAX_SLOW_ENTRIES)
      .map((entry) => [entry.host, startTime(entry), entry.ms, entry.rows, entry.sql]),
  );
}

export function showPhysicalSlow(session: Session, full: boolean): Listing {
  const entries = session.instance.workload.slowPhysical.of(administered(session));
  const figures = 'EXECUTE_TIME SQL_EXECUTE_TIME GETLOCK_CONNECTION_TIME CREATE_CONNECTION_TIME AFFECT_ROW';
  return listing(
    ['GROUP_NAME', 'DBKEY_NAME', 'START_TIME', ...figures.split(' ').map(integerColumn), 'SQL'],
    entries.slice(0, full ? undefined : MAX_SLOW_ENTRIES).map((entry) => {
      const { group, nodeId, ms, waitMs, rows, sql } = entry;
      return [
        group?.name ?? null,
        nodeId,
        startTime(entry),
        ...[ms + waitMs, ms, waitMs].map(Math.round),
        null,
        rows,
        sql,
      ];
    }),
  );
}

export function clearSlow(session: Session): void {
  const { slow, slowPhysical } = session.instance.workload;
  for (const list of [slow, slowPhysical]) list.clear(administered(session));
}
