import { dirname } from 'node:path';
import pg from 'pg';
import { ConnectionError } from '../../errors.js';
import type { TableName } from '../../model/table.js';
import type { PostgresSettings } from '../../task/task.js';
import { tlsOptions } from '../tls.js';

export interface Result {
  /** As the server prints them. */
  readonly rows: readonly (readonly (string | null)[])[];
  readonly rowCount: number | null;
}

const PEER = 'the destination';
const LOGIN_TIMEOUT_MS = 10_000;
const DEFAULT_PORT = 5432;
/** The classes of SQLSTATE for a broken connection and for a server that is stopping or starting. */
const UNAVAILABLE = /^(08|57P)/;
const SESSION_SQL =
  "SET TIME ZONE 0; SET datestyle = 'ISO'; SET intervalstyle = 'postgres'; SET extra_float_digits = 3; " +
  "SET bytea_output = 'hex'; SET standard_conforming_strings = on; SET client_encoding = 'UTF8'";

export function identifier(name: string): string {
  return `"${name.replaceAll('"', '""')}"`;
}

/** A source's database is a schema here. */
export function tableSql({ database, name }: TableName): string {
  return `${identifier(database)}.${identifier(name)}`;
}

export function quoted(text: string): string {
  return `'${text.replaceAll("'", "''")}'`;
}

/** Closes when its signal aborts. */
export class PostgresClient {
  private constructor(
    private readonly client: pg.Client,
    private readonly signal: AbortSignal,
  ) {
    // The next query reports it.
    client.on('error', () => {});
    signal.addEventListener('abort', this.close);
  }

  static async connect(settings: PostgresSettings, signal: AbortSignal): Promise<PostgresClient> {
    signal.throwIfAborted();
    const { host, socketPath = '', user, password, database } = settings;
    const client = new pg.Client({
      host: host ?? dirname(socketPath),
      port: settings.port ?? Number(/\.(\d+)$/.exec(socketPath)?.[1] ?? DEFAULT_PORT),
      user,
      // Given as a function, an empty password is not replaced by one from the environment.
      password: () => password,
      database,
      ssl: tlsOptions(settings.tls) ?? false,
      connectionTimeoutMillis: LOGIN_TIMEOUT_MS,
      keepAlive: true,
      application_name: 'floe transfer',
      types: { getTypeParser: () => String },
    });
    const connection = new PostgresClient(client, signal);
    await client.connect().catch((error) => {
      throw new ConnectionError(PEER, error);
    });
    await connection.run(SESSION_SQL);
    return connection;
  }

  /** One result for each statement. */
  async run(sql: string): Promise<Result[]> {
    try {
      return [await this.client.query({ text: sql, rowMode: 'array' })].flat();
    } catch (error) {
      if (!(error instanceof pg.DatabaseError) || UNAVAILABLE.test(error.code ?? ''))
        throw new ConnectionError(PEER, error);
      throw new Error(`${PEER}: ${[error.message, error.detail].filter(Boolean).join('. ')}`, { cause: error });
    }
  }

  async rows(sql: string): Promise<Result['rows']> {
    return (await this.run(sql)).at(-1)?.rows ?? [];
  }

  readonly close = (): void => {
    this.signal.removeEventListener('abort', this.close);
    this.client.end().catch(() => {});
  };
}
