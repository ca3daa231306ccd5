import type { Shard } from '../../catalog/schema.js';
import { columnListSql } from '../../catalog/shape.js';
import type { StoredTable } from '../../catalog/stored.js';
import { shardSql, shardsOf } from '../../catalog/topology.js';
import type { Settings } from '../../nodes/request.js';
import { type ShippedColumn, shippedLiteral, shipSql } from '../../planner/text/shipping.js';
import { charsetOfCollation } from '../../sharding/collation-scheme.js';
import { quoteIdentifier } from '../../sql/quote.js';
import { NEUTRAL_SETTINGS, type NodeSession, withSession } from '../node-session.js';
import type { NodeSet } from '../node-set.js';
import type { ShardTask } from './shard-task.js';
import { tasksFor } from './table-tasks.js';
import type { Located } from './work.js';

const COPY_SETTINGS: Settings = new Map([
  ...NEUTRAL_SETTINGS,
  ['sql_mode', "'NO_AUTO_VALUE_ON_ZERO,ALLOW_INVALID_DATES'"],
]);
const ROWS_PER_PAGE = 1000;
const BYTES_PER_INSERT = 1024 * 1024;
const NUMBERED = '_floe_source';

/** Refills every other copy from the first, after an ALTER that gave each copy values of its own. */
export function alignTasks(work: Located<StoredTable>, nodes: NodeSet): ShardTask[] {
  const [first] = shardsOf(work.groups, work.table);
  if (!first) return [];
  const tasks = tasksFor(work, (shard) => ({
    async run({ session, limited }) {
      await session.rows(`TRUNCATE TABLE ${shardSql(shard)}`, limited(NEUTRAL_SETTINGS));
      await withSession(nodes.of(first.group), (source) => copyRows(work.table, source, first, session, shard));
    },
    isDone: async (_session, recorded) => recorded,
  }));
  return tasks.slice(1);
}

async function copyRows(
  table: StoredTable,
  source: NodeSession,
  from: Shard,
  sink: NodeSession,
  to: Shard,
): Promise<void> {
  const stored = table.shape.columns.filter(({ generated }) => !generated);
  const columns = stored.map(({ name, family, collation }): ShippedColumn & { name: string } => ({
    name,
    family,
    ...(collation && { collation: { ...collation, charset: charsetOfCollation(collation.name) } }),
  }));
  const selected = columns.map((column, index) => `${shipSql(column, quoteIdentifier(column.name))} AS c${index}`);
  const insert = `INSERT INTO ${shardSql(to)} ${columnListSql(stored.map(({ name }) => name))} VALUES `;
  // A numbered copy can be read page by page, whatever keys the table has.
  await source.rows(
    `CREATE TEMPORARY TABLE ${NUMBERED} (n BIGINT AUTO_INCREMENT PRIMARY KEY) ENGINE=InnoDB SELECT ${selected.join(', ')} FROM ${shardSql(from)}`,
  );
  try {
    for (let after = '0'; ; ) {
      const rows = await source.bytes(`SELECT * FROM ${NUMBERED} WHERE n > ${after} ORDER BY n LIMIT ${ROWS_PER_PAGE}`);
      if (rows.length === 0) return;
      let values = '';
      for (const [position, [number, ...cells]] of rows.entries()) {
        after = number ?? after;
        values += `${values && ','}(${columns.map((column, index) => shippedLiteral(column, cells[index] ?? null))})`;
        if (values.length < BYTES_PER_INSERT && position < rows.length - 1) continue;
        await sink.rows(insert + values, COPY_SETTINGS);
        values = '';
      }
    }
  } finally {
    await source.cleanUp(`DROP TEMPORARY TABLE ${NUMBERED}`);
  }
}
