import type { DataNode } from '../nodes/data-node.js';
import { quoteIdentifier } from '../sql/quote.js';

const FORMAT_VERSION = 1;

/** The transaction layer's tables in a node's own schema, as qualified names. */
export interface Tables {
  /** One row: the format version, and the highest timestamp among purged decisions. */
  readonly state: string;
  readonly decisions: string;
  /** Always empty. Reading it makes InnoDB open a branch's view, or number the branch, at a moment that Floe picks. */
  readonly anchor: string;
}

const tablesByNode = new WeakMap<DataNode, Tables>();

export function tablesOf(node: DataNode): Tables {
  let tables = tablesByNode.get(node);
  if (!tables) {
    const schema = quoteIdentifier(node.nodeSchema);
    tables = {
      state: `${schema}.transaction_state`,
      decisions: `${schema}.transaction_decisions`,
      anchor: `${schema}.transaction_anchor`,
    };
    tablesByNode.set(node, tables);
  }
  return tables;
}

export async function createTables(node: DataNode): Promise<void> {
  const { state, decisions, anchor } = tablesOf(node);
  await node.control(`CREATE TABLE IF NOT EXISTS ${state} (
    id TINYINT NOT NULL PRIMARY KEY,
    format_version INT NOT NULL,
    purged_timestamp BIGINT UNSIGNED NOT NULL
  ) ENGINE = InnoDB`);
  await node.control(`INSERT INTO ${state} VALUES (1, ${FORMAT_VERSION}, 0) ON DUPLICATE KEY UPDATE id = id`);
  const [row] = await node.control<{ format_version: number }>(`SELECT format_version FROM ${state}`);
  if (row?.format_version !== FORMAT_VERSION) {
    throw new Error(
      `The transaction tables on node '${node.id}' have format ${row?.format_version}, ` +
        `and this version of Floe reads format ${FORMAT_VERSION}`,
    );
  }
  await node.control(`CREATE TABLE IF NOT EXISTS ${decisions} (
    transaction_id VARBINARY(32) NOT NULL PRIMARY KEY,
    committed TINYINT NOT NULL,
    decided_at BIGINT UNSIGNED NOT NULL,
    participants BLOB NOT NULL
  ) ENGINE = InnoDB`);
  await node.control(`CREATE TABLE IF NOT EXISTS ${anchor} (id TINYINT NOT NULL PRIMARY KEY) ENGINE = InnoDB`);
}
