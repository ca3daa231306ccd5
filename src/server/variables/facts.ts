import { hostname } from 'node:os';
import type { Session } from '../session/session.js';
import type { OwnedVariable, Reading } from './owned-variables.js';

function fact(read: (session: Session) => Reading): OwnedVariable {
  return { read };
}

/** The read-only variables that describe Floe or the session. */
export const FACTS: Readonly<Record<string, OwnedVariable>> = {
  version: fact(({ instance }) => instance.version),
  innodb_version: fact(({ instance }) => instance.version.replace(/-.*/, '')),
  version_comment: fact(() => 'Floe'),
  hostname: fact(() => hostname()),
  port: fact(({ instance }) => BigInt(instance.port)),
  bind_address: fact(({ instance }) => instance.options.host),
  socket: fact(() => ''),
  have_ssl: fact(({ instance }) => (instance.options.tls ? 'YES' : 'DISABLED')),
  require_secure_transport: fact(({ instance }) => instance.options.tls?.required ?? false),
  max_allowed_packet: fact(({ instance }) => BigInt(instance.limits.maxPacketBytes)),
  max_connections: fact(({ instance }) => BigInt(instance.limits.maxConnections)),
  max_prepared_stmt_count: fact(({ instance }) => BigInt(instance.limits.maxPreparedStatements)),
  lower_case_table_names: fact(() => 2n),
  performance_schema: fact(() => false),
  local_infile: fact(() => true),
  warning_count: fact(({ diagnostics }) => BigInt(diagnostics.warningCount)),
  error_count: fact(({ diagnostics }) => BigInt(diagnostics.errorCount)),
  in_transaction: fact(({ transaction }) => BigInt(transaction.active)),
  pseudo_thread_id: fact(({ client }) => BigInt(client.connectionId)),
};
