import type { StagedInsert } from '../planner/plan.js';
import { SHARD_COLUMN } from '../planner/temporary-tables.js';
import type { Shipped } from '../planner/text/shipping.js';
import { drawIds } from './auto-increment.js';
import { call } from './exchange.js';
import { type Completion, copyRequest, type Execution, sessionRequest } from './execution.js';
import { bringRows, nodesOf } from './gather.js';
import { recordsInfo, shardDestinations } from './insert-rows.js';
import { InsertWriter, type PlacedRow } from './insert-writer.js';
import { StoredRows } from './stored-rows.js';
import { figuresOf } from './warnings.js';
import { trackChanges } from './working-copy.js';
import { inBatches, shippedSize, valuesSql, Workspace } from './workspace.js';

export function stagedInsert(plan: StagedInsert, execution: Execution): Promise<Completion> {
  const { gathering, stage, target, working, file } = plan;
  const nodeIds = [...nodesOf(gathering), ...target.table.shards.map(({ group }) => group.nodeId)];
  return execution.run({ nodeIds, access: 'write', compound: true }, (connections) =>
    Workspace.use(execution, connections, gathering.nodeId, async (workspace) => {
      await bringRows(workspace, gathering);
      await workspace.create(stage.name, stage.definitionSql);
      const applyChanges = working && (await trackChanges(workspace, working));
      const request = {
        ...sessionRequest(execution, plan.fillSql),
        file: file === undefined ? undefined : execution.requestFile(file),
      };
      const filled = await call({ connection: connections.read(gathering.nodeId), request }, execution.resultCharset);

      const stored = new StoredRows(target.table, stage.columns);
      const writer = writerFor(plan, workspace, stored);
      for (const batch of inBatches(
        await workspace.select(`SELECT ${stored.listSql(stage.name)} FROM ${stage.name}`),
        shippedSize,
      )) {
        await writer.write(await placed(plan, execution, stored, batch, writer.records));
      }
      await applyChanges?.();
      return writer.completion((warnings) => infoOf(plan, filled, writer, warnings), filled);
    }),
  );
}

function writerFor({ target, working }: StagedInsert, workspace: Workspace, stored: StoredRows): InsertWriter {
  const { execution, connections, nodeId } = workspace;
  if (!target.updatesDuplicates) {
    const destinations = shardDestinations(target, stored.shardHeads(), connections);
    return new InsertWriter(execution, target, destinations, (sql) => copyRequest(execution, sql));
  }
  // The user's ON DUPLICATE KEY UPDATE needs the user's settings.
  const { encode } = execution.clientCharset;
  const destinations = working
    ? () => [
        {
          connection: connections.read(nodeId),
          head: encode(stored.headSql(working.temporary.name, SHARD_COLUMN)),
          tail: target.tails[0] ?? '',
        },
      ]
    : shardDestinations(target, stored.shardHeads().map(encode), connections);
  return new InsertWriter(execution, { ...target, onCopy: working !== undefined }, destinations, (sql) =>
    sessionRequest(execution, sql),
  );
}

async function placed(
  plan: StagedInsert,
  execution: Execution,
  stored: StoredRows,
  rows: Shipped[][],
  before: number,
): Promise<PlacedRow[]> {
  const idAt = stored.columns.findIndex(({ autoIncrement }) => autoIncrement);
  const isOpen = (row: Shipped[]): boolean =>
    idAt >= 0 && (row[idAt] === null || (execution.zeroGeneratesId && Number(row[idAt]) === 0));
  const open = rows.filter(isOpen);
  const explicit = rows.flatMap((row) => (/^\d+$/.test(row[idAt] ?? '') ? [BigInt(row[idAt] ?? 0)] : []));
  const ids = (await drawIds(execution, plan.target.table, explicit, open.length)).values();
  return rows.map((row, index) => {
    const generatedId = isOpen(row) ? ids.next().value : undefined;
    if (isOpen(row)) row[idAt] = generatedId?.toString() ?? null;
    const shard = stored.shardOf(row);
    const sql = `(${valuesSql(stored.columns, row)}${plan.working ? `,${shard}` : ''})`;
    // A working copy stands for all shards, so rows must reach it in their order.
    return { number: before + index + 1, shard: plan.working ? 0 : shard, sql, generatedId };
  });
}

/** Staging has counted the records, and the rows that IGNORE dropped for a failed CHECK. */
function infoOf(
  { file, target }: StagedInsert,
  filled: Completion,
  { duplicates }: InsertWriter,
  warnings: number,
): string {
  if (!filled.info) return '';
  const [records = 0, dropped = 0, skipped = 0] = figuresOf(filled.info);
  if (file === undefined) return recordsInfo(records, dropped + duplicates, warnings);
  const deleted = target.verb === 'REPLACE' ? duplicates : 0;
  return `Records: ${records}  Deleted: ${deleted}  Skipped: ${skipped + duplicates - deleted}  Warnings: ${warnings}`;
}
