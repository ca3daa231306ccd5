import type { Copy, Gather, Gathering, Scan } from '../planner/plan.js';
import { ROW_COLUMN, SHARD_COLUMN } from '../planner/temporary-tables.js';
import { shipSql } from '../planner/text/shipping.js';
import { quoteIdentifier } from '../sql/quote.js';
import { settle } from './exchange.js';
import { type Completion, clientRequest, type Execution } from './execution.js';
import { narrow, readScan } from './narrowing.js';
import { answer, connectionFor } from './route.js';
import { valuesSql, Workspace } from './workspace.js';

export function gather({ gathering, access, sql }: Gather, execution: Execution): Promise<Completion> {
  const { nodeId } = gathering;
  return execution.run({ nodeIds: nodesOf(gathering), access, compound: true }, (connections) =>
    Workspace.use(execution, connections, nodeId, async (workspace) => {
      await bringRows(workspace, gathering);
      return answer(connectionFor(connections, nodeId, access), clientRequest(execution, sql, true), execution);
    }),
  );
}

export function nodesOf({ nodeId, scans }: Gathering): string[] {
  return [nodeId, ...scans.flatMap(({ shards }) => shards.map(({ group }) => group.nodeId))];
}

/** Makes and fills the temporary tables. */
export async function bringRows(workspace: Workspace, gathering: Gathering): Promise<void> {
  if (gathering.copies.length === 0) return;
  const scans = await narrow(workspace, gathering);
  const read = await settle(gathering.copies.map((copy) => readRows(workspace, copy, scans[copy.scan])));
  await settle(gathering.copies.map(({ into }) => workspace.create(into.name, into.definitionSql)));
  await settle(
    gathering.copies.map(({ into }, index) => {
      const names = [...into.columns.map(({ name }) => quoteIdentifier(name)), SHARD_COLUMN, ROW_COLUMN];
      return workspace.load(into.name, names.join(', '), read[index] ?? []);
    }),
  );
}

async function readRows(
  workspace: Workspace,
  { into, firstRowsSql }: Copy,
  scan: Scan | undefined,
): Promise<Iterable<string>> {
  if (!scan) throw new Error(`The plan has no scan for ${into.name}`);
  const list = into.columns.map((column) => shipSql(column, quoteIdentifier(column.name))).join(', ');
  const replies =
    (await readScan(workspace, scan, list, firstRowsSql)) ??
    (await readScan(workspace, { ...scan, conditions: [] }, list, '')) ??
    [];
  return (function* () {
    let number = 0;
    for (const [position, reply] of replies.entries()) {
      for (const row of reply) yield `${valuesSql(into.columns, row)},${scan.shards[position]?.index},${number++}`;
    }
  })();
}
