import type { Table } from '../catalog/schema.js';
import type { InsertRows, InsertTarget, TextRow } from '../planner/plan.js';
import type { PhysicalSql } from '../planner/text/physical-sql.js';
import { drawIds } from './auto-increment.js';
import { type Completion, type Connections, clientRequest, type Execution, sessionRequest } from './execution.js';
import { type Destination, InsertWriter, type PlacedRow } from './insert-writer.js';

export async function insertRows({ target, heads, rows }: InsertRows, execution: Execution): Promise<Completion> {
  const { table } = target;
  const explicit = rows.flatMap(({ explicitId }) => explicitId ?? []);
  const ids = (await drawIds(execution, table, explicit, rows.filter(({ sql }) => sql.length === 2).length)).values();
  const placed = rows.map((row, index) =>
    place(table, row, index + 1, row.sql.length === 2 ? ids.next().value : undefined, execution),
  );
  const shards =
    table.placement.kind === 'broadcast'
      ? table.shards
      : table.shards.filter(({ index }) => placed.some(({ shard }) => shard === index));
  const maySplit = target.verb === 'INSERT IGNORE' || target.updatesDuplicates;
  const compound = shards.length > 1 || (maySplit && placed.length > 1);

  return execution.run(
    { nodeIds: shards.map(({ group }) => group.nodeId), access: 'write', compound },
    async (connections) => {
      // One row without a generated id has the same text each time, so the node can keep it prepared.
      const requestFor = rows.length === 1 && placed[0]?.generatedId === undefined ? clientRequest : sessionRequest;
      const destinations = shardDestinations(target, heads, connections);
      const writer = new InsertWriter(execution, target, destinations, (sql) => requestFor(execution, sql));
      await writer.write(placed);
      return writer.completion((warnings) =>
        placed.length > 1 ? recordsInfo(writer.records, writer.duplicates, warnings) : '',
      );
    },
  );
}

export function recordsInfo(records: number, duplicates: number, warnings: number): string {
  return `Records: ${records}  Duplicates: ${duplicates}  Warnings: ${warnings}`;
}

export function shardDestinations(
  { table, tails }: Pick<InsertTarget, 'table' | 'tails'>,
  heads: readonly PhysicalSql[],
  connections: Connections,
): (shard: number) => Destination[] {
  return (shard) =>
    shardsFor(table, shard).map(({ index, group }) => ({
      connection: connections.write(group.nodeId),
      head: heads[index] ?? '',
      tail: tails[index] ?? '',
    }));
}

/** The physical tables that hold a row of this shard. */
export function shardsFor({ placement, shards }: Table, shard: number): Table['shards'] {
  return placement.kind === 'broadcast' ? shards : shards.slice(shard, shard + 1);
}

function place(
  { placement }: Table,
  row: TextRow,
  number: number,
  generatedId: bigint | undefined,
  { keys }: Execution,
): PlacedRow {
  const sql = row.sql.join(String(generatedId));
  if (typeof row.place === 'number') return { number, shard: row.place, sql, generatedId };
  const values = row.place.map((value) => value ?? { kind: 'exact' as const, text: String(generatedId) });
  const shard = placement.kind === 'sharded' ? placement.router.place(values, keys) : 0;
  if (shard === undefined) throw new Error(`The generated id ${generatedId} has no certain shard`);
  return { number, shard, sql, generatedId };
}
