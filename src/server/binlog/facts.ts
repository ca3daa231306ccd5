import type { GlobalBinlog } from '../../binlog/global-binlog.js';
import type { OwnedVariable, Reading } from '../variables/owned-variables.js';

const UNCHANGING: Readonly<Record<string, Reading>> = {
  binlog_checksum: 'CRC32',
  binlog_format: 'ROW',
  binlog_row_image: 'FULL',
  binlog_row_metadata: 'FULL',
  binlog_row_value_options: '',
  binlog_rows_query_log_events: false,
  binlog_transaction_compression: false,
  enforce_gtid_consistency: 'OFF',
  gtid_binlog_pos: '',
  gtid_current_pos: '',
  gtid_executed: '',
  gtid_mode: 'OFF',
  rpl_semi_sync_master_enabled: false,
  sync_binlog: 1n,
};

function ofBinlog(read: (binlog: GlobalBinlog) => Reading, off: Reading): OwnedVariable {
  return { read: ({ instance: { binlog } }) => (binlog ? read(binlog) : off) };
}

/** The variables by which replicas and CDC libraries judge a source. */
export const BINLOG_FACTS: Readonly<Record<string, OwnedVariable>> = {
  ...Object.fromEntries(Object.entries(UNCHANGING).map(([name, value]) => [name, { read: () => value }])),
  log_bin: ofBinlog(() => true, false),
  log_bin_basename: ofBinlog(() => 'binlog', null),
  server_id: ofBinlog(({ serverId }) => BigInt(serverId), 0n),
  server_uuid: ofBinlog(({ serverUuid }) => serverUuid, ''),
  max_binlog_size: ofBinlog(({ settings }) => BigInt(settings.maxFileBytes), 0n),
  binlog_expire_logs_seconds: ofBinlog(({ settings }) => BigInt(Math.ceil(settings.retentionMs / 1000)), 0n),
  binlog_space_limit: ofBinlog(({ settings }) => BigInt(settings.retentionBytes), 0n),
};

/** `mariadb-binlog` refuses a server whose VERSION() starts with 8, although it reads such a server's log. */
export function versionFor(program: string | undefined, version: string): string {
  return program === 'mysqlbinlog' ? version.replace(/^[89]\.[\d.]+/, '5.7.44') : version;
}
