import type { DataNode } from '../nodes/data-node.js';
import type { Position } from './codec/position.js';

/** A setting that a node does not have passes. */
const REQUIRED_SETTINGS: Readonly<Record<string, string>> = {
  log_bin: 'ON',
  sql_log_bin: 'ON',
  binlog_format: 'ROW',
  binlog_row_image: 'FULL',
  binlog_row_metadata: 'FULL',
  binlog_annotate_row_events: 'ON',
  binlog_rows_query_log_events: 'ON',
  binlog_row_value_options: '',
  binlog_transaction_compression: 'OFF',
  log_bin_compress: 'OFF',
};

interface StatusRow {
  readonly File: string;
  readonly Position: string | number;
  readonly Binlog_Do_DB: string;
  readonly Binlog_Ignore_DB: string;
}

const PARSE_ERROR = 1064;

async function readStatus(node: DataNode): Promise<StatusRow | undefined> {
  const rows = await node
    .control<StatusRow>('SHOW MASTER STATUS')
    .catch((error: { code?: unknown; errno?: unknown }) => {
      // MySQL 8.4 knows only the newer name.
      if (error.errno !== PARSE_ERROR && error.code !== PARSE_ERROR) throw error;
      return node.control<StatusRow>('SHOW BINARY LOG STATUS');
    });
  return rows[0];
}

/** Where the node's log ends now. Throws an error that names all that keeps the log from being merged. */
export async function inspectNodeLog(node: DataNode, serverId: number): Promise<Position> {
  const faults = Object.entries(REQUIRED_SETTINGS).flatMap(([setting, needed]) => {
    const value = node.defaults.get(setting) ?? needed;
    return value === needed ? [] : `${setting} is ${value}, and must be ${needed || 'empty'}`;
  });
  if (node.defaults.get('server_id') === String(serverId)) faults.push(`its server_id, ${serverId}, is Floe's own`);
  const status = faults.length === 0 ? await readStatus(node) : undefined;
  if (status?.Binlog_Do_DB || status?.Binlog_Ignore_DB) faults.push('binlog_do_db and binlog_ignore_db must be unset');
  if (!status || faults.length > 0) {
    throw new Error(
      `The global binlog cannot use data node '${node.id}': ${faults.join('; ') || 'it keeps no binlog'}`,
    );
  }
  return { file: status.File, offset: Number(status.Position) };
}

/** The XIDs of the branches that the node holds prepared. */
export async function preparedBranches(node: DataNode): Promise<string[]> {
  const rows = await node.control<{ data: Buffer | string }>('XA RECOVER');
  return rows.map(({ data }) => data.toString('latin1'));
}
