import type { Database } from '../../catalog/schema.js';
import { noDatabaseSelected, unknownDatabase } from '../../errors/mysql-errors.js';
import type { DataNode } from '../../nodes/data-node.js';
import { TRIM_PERIOD_MS } from '../../nodes/pool.js';
import { type Instance, nodeById } from '../instance.js';
import { integerColumn, listing } from '../session/listing.js';
import type { Listing, ResultColumn, ResultValue } from '../statement-context.js';

const MEBIBYTE = 1024 * 1024;

/** A name that ends in `#` is an integer column. */
function columns(names: string): (string | ResultColumn)[] {
  return names.split(/\s+/).map((name) => (name.endsWith('#') ? integerColumn(name.slice(0, -1)) : name));
}

function databaseOf({ catalog }: Instance, name: string | undefined): Database {
  if (name === undefined) throw noDatabaseSelected();
  const database = catalog.snapshot.database(name);
  if (!database) throw unknownDatabase(name);
  return database;
}

function addressOf({ options: { socketPath, host = 'localhost', port = 3306 } }: DataNode): string {
  return socketPath ?? `${host.includes(':') ? `[${host}]` : host}:${port}`;
}

export function showNode(instance: Instance, database: string | undefined): Listing {
  return listing(
    columns('ID# NAME MASTER_READ_COUNT# SLAVE_READ_COUNT# MASTER_READ_PERCENT SLAVE_READ_PERCENT'),
    databaseOf(instance, database).groups.map((group) => {
      const reads = instance.workload.readsOf(group);
      return [group.index, group.name, reads, 0, reads > 0 ? '100%' : '0%', '0%'];
    }),
  );
}

/** The groups of one node share its pool, and so its figures. */
export function showDataSources(instance: Instance, database: string | undefined): Listing {
  const { name: schema, groups } = databaseOf(instance, database);
  const { poolSize, poolWaitMs } = instance.limits;
  return listing(
    columns(`ID# SCHEMA NAME GROUP URL USER TYPE INIT# MIN# MAX# IDLE_TIMEOUT# MAX_WAIT# ACTIVE_COUNT# POOLING_COUNT#
      ATOM READ_WEIGHT# WRITE_WEIGHT#`),
    groups.map(({ index, name, nodeId, physicalDatabase }) => {
      const node = nodeById(instance, nodeId);
      const { socketPath, user } = node.options;
      const url = socketPath
        ? `jdbc:mysql://localhost/${physicalDatabase}?localSocket=${socketPath}`
        : `jdbc:mysql://${addressOf(node)}/${physicalDatabase}`;
      const { lent, idle } = node.connections;
      const pool = [0, 0, poolSize, TRIM_PERIOD_MS / 60_000, poolWaitMs, lent, idle];
      return [index, schema, `${nodeId}_${physicalDatabase}`, name, url, user, 'mysql', ...pool, nodeId, 10, 10];
    }),
  );
}

export function showStorage({ nodes, catalog }: Instance): Listing {
  return listing(
    columns('STORAGE_INST_ID LEADER_NODE IS_HEALTHY INST_KIND DB_COUNT# GROUP_COUNT# STATUS# DELETABLE DELAY ACTIVE'),
    nodes.map((node) => {
      const counts = catalog.snapshot.databases
        .map(({ groups }) => groups.filter(({ nodeId }) => nodeId === node.id).length)
        .filter((count) => count > 0);
      const groups = counts.reduce((sum, count) => sum + count, 0);
      const deletable = String(groups === 0 && node !== nodes[0]);
      return [
        node.id,
        addressOf(node),
        String(node.healthy),
        'MASTER',
        counts.length,
        groups,
        0,
        deletable,
        null,
        null,
      ];
    }),
  );
}

/** For each node, its total and then its physical databases. The sizes are InnoDB's own estimates. */
export async function showDbStatus(instance: Instance, database: string | undefined): Promise<Listing> {
  const { name, groups } = databaseOf(instance, database);
  const byNode = [...new Set(groups.map(({ nodeId }) => nodeId))].map(async (id): Promise<ResultValue[][]> => {
    const node = nodeById(instance, id);
    const physical = groups.flatMap(({ nodeId, physicalDatabase }) => (nodeId === id ? physicalDatabase : []));
    const sizes = await Promise.all(physical.map((each) => bytesOf(node, each)));
    const [running] = await node.control<{ Value: string }>("SHOW GLOBAL STATUS LIKE 'Threads_running'");
    const total = sizes.reduce((sum, bytes) => sum + bytes, 0);
    const row = (part: string, bytes: number, ratio: number, threads: number | null): ResultValue[] => {
      return [name, addressOf(node), part, String(bytes / MEBIBYTE), `${Number((100 * ratio).toFixed(2))}%`, threads];
    };
    return [
      row('TOTAL', total, 1, Number(running?.Value)),
      ...sizes.map((bytes, index) => row(physical[index] ?? '', bytes, total && bytes / total, null)),
    ];
  });
  return listing(
    columns('ID# NAME CONNECTION_STRING PHYSICAL_DB SIZE_IN_MB RATIO THREAD_RUNNING#'),
    (await Promise.all(byNode)).flat().map((row, index) => [index + 1, ...row]),
  );
}

async function bytesOf(node: DataNode, physicalDatabase: string): Promise<number> {
  const [row] = await node.control<{ bytes: string | null }>(
    'SELECT SUM(data_length + index_length) AS bytes FROM information_schema.tables WHERE table_schema = ?',
    [physicalDatabase],
  );
  return Number(row?.bytes ?? 0);
}
