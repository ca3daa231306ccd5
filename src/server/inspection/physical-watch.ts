import type { CatalogSnapshot, Group } from '../../catalog/schema.js';
import type { ByteString } from '../../charset/charset.js';
import { UTF8MB4 } from '../../charset/charset.js';
import type { NodeConnection } from '../../nodes/node-connection.js';
import type { Session } from '../session/session.js';

const PHYSICAL_DATABASE = /`([^`]{1,200}_\d{6})`\.`/;

const groupsByName = new WeakMap<CatalogSnapshot, ReadonlyMap<string, Group>>();

/** That of the first shard that a physical statement names. */
function groupIn({ instance, environment }: Session, sql: ByteString): Group | undefined {
  const name = PHYSICAL_DATABASE.exec(sql)?.[1];
  if (name === undefined) return undefined;
  const { snapshot } = instance.catalog;
  const groups =
    groupsByName.get(snapshot) ??
    new Map(snapshot.databases.flatMap((database) => database.groups).map((group) => [group.physicalDatabase, group]));
  groupsByName.set(snapshot, groups);
  return groups.get(environment.parseOptions.charset.decode(name)) ?? groups.get(UTF8MB4.decode(name));
}

/** Times what a planned statement sends on one connection, for the workload and for any TRACE. */
export function physicalWatch(session: Session, nodeId: string, waitMs: number): NonNullable<NodeConnection['watch']> {
  // A pipelined request starts when the one before it ends.
  let lastEndedAt = 0;
  return ({ sql, settings, parameters }, sink) => {
    // Those without settings are housekeeping, such as SHOW WARNINGS.
    if (!settings) return sink;
    const sentAt = performance.now();
    let count: number | undefined;
    const note = (rows: number): void => {
      const startedAt = Math.max(sentAt, lastEndedAt);
      lastEndedAt = performance.now();
      const ms = lastEndedAt - startedAt;
      const run = { nodeId, group: groupIn(session, sql), sql, ms, waitMs, rows, isRead: count !== undefined };
      session.instance.workload.notePhysical(session, run);
      session.trace?.add(run, startedAt, parameters);
    };
    return {
      columns(definitions) {
        count = 0;
        sink.columns(definitions);
      },
      row(buffer, start, end) {
        count = (count ?? 0) + 1;
        sink.row(buffer, start, end);
      },
      end(ok) {
        note(count ?? ok.affectedRows);
        sink.end(ok);
      },
      fail(error) {
        note(-1);
        sink.fail(error);
      },
    };
  };
}
