import { rm, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Connection, RowDataPacket } from 'mysql2/promise';
import { runCommand } from '../support/command.js';
import { type PlainServer, startPlainServer } from '../support/mariadb.js';
import { commandLineClient, findTool } from '../support/tools.js';

export interface Login {
  readonly host: string;
  readonly port: number;
  readonly user: string;
  readonly password: string;
}

export async function rows(connection: Connection, sql: string): Promise<RowDataPacket[]> {
  return (await connection.query<RowDataPacket[]>(sql))[0];
}

async function firstRow(connection: Connection, sql: string): Promise<RowDataPacket> {
  const [row] = await rows(connection, sql);
  if (!row) throw new Error(`${sql} gave no row`);
  return row;
}

export async function runAll(connection: Connection, ...statements: string[]): Promise<void> {
  for (const sql of statements) await connection.query(sql);
}

export async function logEnd(floe: Connection): Promise<{ file: string; offset: number }> {
  for (;;) {
    const { File: file, Position: offset } = await firstRow(floe, 'SHOW MASTER STATUS');
    // A warning says that the merge is still behind.
    if ((await rows(floe, 'SHOW WARNINGS')).length === 0) return { file, offset };
  }
}

/** Runs one of MariaDB's programs against a server, and returns what it printed. */
export async function runTool(name: string, { host, port, user, password }: Login, args: string[]): Promise<string> {
  const { path, env } = name === 'mariadb' ? await commandLineClient() : await findTool(name, 'mariadb-client');
  const login = ['--no-defaults', `--host=${host}`, `--port=${port}`, `--user=${user}`];
  const command = runCommand(path, [...login, ...args], { env: { ...env, MYSQL_PWD: password } });
  const ending = await command.ended;
  if (ending !== 'exit code 0') throw new Error(`${name} ended with ${ending}: ${command.stderr}`);
  return command.stdout;
}

/** Every table of a database, as its column names and its sorted rows of bytes. */
export async function contentsOf(connection: Connection, database: string): Promise<Record<string, string[]>> {
  const contents: Record<string, string[]> = {};
  for (const [table] of (await rows(connection, `SHOW TABLES FROM \`${database}\``)).map(Object.values)) {
    const [found, columns] = await connection.query<never[][]>({
      sql: `SELECT * FROM \`${database}\`.\`${table}\``,
      rowsAsArray: true,
      typeCast: (field) => field.buffer()?.toString('latin1') ?? null,
    });
    contents[table] = [String(columns.map(({ name }) => name)), ...found.map((row) => JSON.stringify(row)).sort()];
  }
  return contents;
}

/** A stock MariaDB that follows Floe, or replays its log. */
export class Replica {
  private constructor(
    readonly server: PlainServer,
    readonly sql: Connection,
  ) {}

  static async start(): Promise<Replica> {
    const flags = ['--report-host=replica.example', '--skip-log-bin'];
    const server = await startPlainServer({ id: 'replica', serverId: 77, flags });
    return new Replica(server, await server.connect());
  }

  async load(script: string): Promise<void> {
    const path = join(dirname(this.server.socketPath), 'script.sql');
    await writeFile(path, script);
    await runTool('mariadb', this.server, ['--abort-source-on-error', '--batch', '-e', `source ${path}`]);
    await rm(path);
  }

  async pointAt({ host, port, user, password }: Login): Promise<void> {
    await this.sql.query(
      `CHANGE MASTER TO MASTER_HOST = ?, MASTER_PORT = ?, MASTER_USER = ?, MASTER_PASSWORD = ?,
        MASTER_USE_GTID = no, MASTER_CONNECT_RETRY = 1, MASTER_HEARTBEAT_PERIOD = 0.2`,
      [host, port, user, password],
    );
  }

  /** As docs/binlog.md does it. */
  async seedFrom(source: Login, database: string): Promise<void> {
    const options = ['--single-transaction', '--master-data', '--hex-blob', '--databases', database];
    await this.pointAt(source);
    await this.load(await runTool('mariadb-dump', source, options));
    await this.sql.query('START SLAVE');
  }

  #status() {
    return firstRow(this.sql, 'SHOW SLAVE STATUS');
  }

  /** Resolves with the I/O thread's error once it has given up. */
  async refusal(): Promise<string> {
    for (; ; await sleep(20)) {
      const status = await this.#status();
      if (status.Slave_IO_Running === 'No' && status.Last_IO_Error) return status.Last_IO_Error;
    }
  }

  async catchUpWith(floe: Connection): Promise<void> {
    const { file, offset } = await logEnd(floe);
    for (;;) {
      const { waited } = await firstRow(this.sql, `SELECT MASTER_POS_WAIT('${file}', ${offset}, 1) AS waited`);
      if (waited !== null && waited >= 0) return;
      const status = await this.#status();
      if (status.Slave_SQL_Running === 'No' || status.Slave_IO_Running === 'No') {
        throw new Error(`The replica has stopped: ${status.Last_SQL_Error || status.Last_IO_Error}`);
      }
    }
  }
}
