import { announcedCollation } from '../../dialect/collations.js';
import { variableOn } from '../../dialect/variables.js';
import type { Session } from '../session/session.js';
import type { OwnedVariable, Reading, Scope } from './owned-variables.js';

/** MySQL 8 has these and MariaDB does not. Each has the value that describes Floe. */
const UNCHANGING: Readonly<Record<string, Reading>> = {
  activate_all_roles_on_login: false,
  default_authentication_plugin: 'mysql_native_password',
  default_password_lifetime: 0n,
  default_table_encryption: false,
  gtid_next: 'AUTOMATIC',
  gtid_owned: '',
  mandatory_roles: '',
  offline_mode: false,
  partial_revokes: false,
  resultset_metadata: 'FULL',
  session_track_gtids: 'OFF',
  show_create_table_skip_secondary_engine: false,
  show_create_table_verbosity: false,
  show_gipk_in_create_table_and_information_schema: true,
  sql_generate_invisible_primary_key: false,
  sql_require_primary_key: false,
  super_read_only: false,
  terminology_use_previous: 'NONE',
  transaction_write_set_extraction: 'OFF',
  windowing_use_high_precision: true,
};

/** Dump files and connection settings set these, and must not fail for it. */
function ignored(whyIgnored: string, read: OwnedVariable['read']): OwnedVariable {
  return { read, whyIgnored };
}

function nodeSetting({ instance: { nodes }, environment }: Session, name: string, scope: Scope): string {
  const own = scope === 'global' ? undefined : environment.settings.get(name);
  return own?.replaceAll("'", '') ?? nodes[0].defaults.get(name) ?? '';
}

function collation(read: (session: Session, scope: Scope) => string): OwnedVariable['read'] {
  return (session, scope) => announcedCollation(session.instance.nodes[0], read(session, scope));
}

function ofDatabase(part: 'charset' | 'collation', serverVariable: string): (session: Session) => string {
  return (session) =>
    session.instance.catalog.snapshot.database(session.database ?? '')?.[part] ??
    nodeSetting(session, serverVariable, 'global');
}

function utf8mb4Collation({ instance: { nodes } }: Session): string {
  return nodes[0].collations.find(({ charset, isDefault }) => isDefault && charset === 'utf8mb4')?.name ?? '';
}

const NAME_THE_ENCODING = 'name the character set and collation in the statement';
const engine = ignored('every table is InnoDB', () => 'InnoDB');

/** The variables that make Floe read as MySQL 8, whatever its nodes are. */
export const MYSQL_VARIABLES: Readonly<Record<string, OwnedVariable>> = {
  ...Object.fromEntries(
    Object.entries(UNCHANGING).map(([name, value]) => [name, ignored('Floe has no such feature', () => value)]),
  ),
  sql_log_bin: ignored('Floe logs every change', () => true),
  gtid_purged: ignored('Floe has no GTIDs', () => ''),
  default_storage_engine: engine,
  default_tmp_storage_engine: engine,
  storage_engine: engine,
  character_set_server: ignored(NAME_THE_ENCODING, (session) => nodeSetting(session, 'character_set_server', 'global')),
  collation_server: ignored(
    NAME_THE_ENCODING,
    collation((session) => nodeSetting(session, 'collation_server', 'global')),
  ),
  character_set_database: ignored(NAME_THE_ENCODING, ofDatabase('charset', 'character_set_server')),
  collation_database: ignored(NAME_THE_ENCODING, collation(ofDatabase('collation', 'collation_server'))),
  default_collation_for_utf8mb4: ignored(NAME_THE_ENCODING, collation(utf8mb4Collation)),
};

/** Node settings that are read back under another spelling than the node's. */
export const RESPELLED_SETTINGS: Readonly<Record<string, OwnedVariable>> = {
  collation_connection: { read: collation((session, scope) => nodeSetting(session, 'collation_connection', scope)) },
  cte_max_recursion_depth: {
    read: (session, scope) =>
      BigInt(nodeSetting(session, variableOn(session.instance.nodes[0], 'cte_max_recursion_depth'), scope)),
  },
};
