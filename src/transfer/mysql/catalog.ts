import { type ByteString, UTF8MB4 } from '../../charset/charset.js';
import type { Encoding, Table, TableName } from '../model/table.js';
import { ignoring, type MysqlClient } from './client.js';
import { encodingOf, parseDdl, readTable } from './definition.js';
import { tableSql } from './sql-text.js';

/** The table in which a destination keeps its checkpoints. No task selects it. */
export const CHECKPOINT_TABLE = '_floe_transfer';

export const NO_SUCH_DATABASE = 1049;
export const NO_SUCH_TABLE = 1146;

export interface ServerFacts {
  readonly version: string;
  /** As versioned comments write it. */
  readonly versionId: number;
  readonly isMariaDb: boolean;
  /** Floe and PolarDB-X. */
  readonly isDistributed: boolean;
  /** Whether it compares database and table names without case. */
  readonly foldsCase: boolean;
  /** Equal for two connections to one server, whatever their addresses. */
  readonly instance: string;
  readonly variables: Readonly<Record<string, string | undefined>>;
}

interface ListedTable {
  readonly name: string;
  /** `BASE TABLE`, `VIEW` and others. */
  readonly type: string;
}

export async function readFacts(client: MysqlClient): Promise<ServerFacts> {
  const rows = await client.run('SHOW GLOBAL VARIABLES');
  const variables = Object.fromEntries(rows.map(({ variable_name, value }) => [variable_name, value]));
  const version: string = variables.version ?? '';
  const [major = 0, minor = 0, patch = 0] = version.split(/\D/).map(Number);
  return {
    version,
    versionId: major * 10_000 + minor * 100 + patch,
    isMariaDb: /mariadb/i.test(version),
    isDistributed: /TDDL|PXC|DRDS|floe/i.test(`${version} ${variables.version_comment}`),
    foldsCase: variables.lower_case_table_names !== '0',
    instance: ['hostname', 'port', 'datadir', 'server_uuid'].map((name) => variables[name]).join(' '),
    variables,
  };
}

/** Undefined if there is no such database. */
export async function listTables(client: MysqlClient, database: string): Promise<ListedTable[] | undefined> {
  const rows = await client.use(database).then(() => client.run('SHOW FULL TABLES'), ignoring(NO_SUCH_DATABASE));
  return rows?.map((row) => ({ name: String(Object.values(row)[0]), type: row.table_type ?? '' }));
}

export async function readEncoding(client: MysqlClient, database: string): Promise<Encoding> {
  await client.use(database);
  const [row] = await client.run('SELECT @@character_set_database AS c, @@collation_database AS l');
  return encodingOf({ charset: UTF8MB4.name }, row?.c, row?.l);
}

/** Without the AUTO_INCREMENT counter, which moves with every insert. */
export function withoutCounter(createSql: ByteString): ByteString {
  return createSql.replace(/(?<=\n\)[^\n']*) AUTO_INCREMENT ?= ?\d+/, '');
}

/** Undefined if there is no such table. */
export async function showCreateTable(client: MysqlClient, table: TableName): Promise<ByteString | undefined> {
  const reply = await client
    .use(table.database)
    .then(() => client.query(`SHOW CREATE TABLE ${tableSql(table)}`))
    .catch(ignoring(NO_SUCH_DATABASE, NO_SUCH_TABLE));
  return reply?.rows[0]?.[1] ?? undefined;
}

export function tableFrom(sql: ByteString, name: TableName, versionId: number, databaseEncoding: Encoding): Table {
  const ddl = parseDdl({ sql, database: name.database, sqlMode: '', versionId });
  if (ddl.statement.kind !== 'create-table') throw new Error('it is not a table');
  return readTable(ddl, ddl.statement, name, databaseEncoding);
}
