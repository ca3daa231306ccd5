import type { Connection, ConnectionOptions, ResultSetHeader, RowDataPacket } from 'mysql2/promise';
import { expect, vi } from 'vitest';

let databases = 0;

/** A connection to Floe, with the questions that DDL tests ask. */
export class Client {
  constructor(
    readonly connection: Connection,
    readonly database: string,
  ) {}

  /** In a new, empty database, unless one is named. */
  static async open(server: { connect(options?: ConnectionOptions): Promise<Connection> }, database?: string) {
    const client = new Client(await server.connect({ dateStrings: true }), database ?? `db${++databases}`);
    if (!database) await client.run(`CREATE DATABASE ${client.database}`);
    await client.run(`USE ${client.database}`);
    return client;
  }

  /** Gives the last statement's reply. */
  async run(...statements: string[]) {
    let reply: ResultSetHeader | undefined;
    for (const sql of statements) [reply] = await this.connection.query<ResultSetHeader>(sql);
    return reply as ResultSetHeader;
  }

  async records(sql: string) {
    return (await this.connection.query<RowDataPacket[]>(sql))[0];
  }

  async rows(sql: string) {
    return (await this.records(sql)).map(Object.values);
  }

  async column(sql: string, index = 0) {
    return (await this.rows(sql)).map((row) => row[index]);
  }

  /** `number message`, or `no error`. */
  failure(sql: string): Promise<string> {
    return this.connection.query(sql).then(
      () => 'no error',
      (error) => `${error.errno} ${error.message}`,
    );
  }

  async definition(table: string): Promise<string> {
    return (await this.column(`SHOW CREATE TABLE ${table}`, 1))[0];
  }

  check(table: string) {
    return this.column(`CHECK TABLE ${table}`, 3);
  }

  /** The only job, once it is in this state. */
  job(state = 'PENDING') {
    return vi.waitFor(
      async () => {
        const jobs = await this.records('SHOW FULL DDL');
        expect(jobs).toMatchObject([{ STATE: state }]);
        return jobs[0] as RowDataPacket;
      },
      { timeout: 20_000, interval: 20 },
    );
  }

  untilNoJobs() {
    return vi.waitFor(async () => expect(await this.rows('SHOW DDL')).toEqual([]), { timeout: 20_000, interval: 20 });
  }

  /** Each shard's physical name, and a way to run SQL there with `$` standing for that name. */
  async shards(table: string) {
    return (await this.records(`SHOW TOPOLOGY FROM ${table}`)).map((shard) => ({
      name: `${shard.PHY_DB_NAME}.${shard.TABLE_NAME}`,
      table: shard.TABLE_NAME as string,
      run: (sql: string) => this.run(`/*+TDDL:node('${shard.GROUP_NAME}')*/ ${sql.replace('$', shard.TABLE_NAME)}`),
    }));
  }

  /** Of all four physical databases. */
  async physicalTables(): Promise<string[]> {
    return (await this.column('/*+TDDL:node(0,1,2,3)*/ SHOW TABLES')).sort();
  }
}

export function valuesOf(count: number, row: (id: number) => string) {
  return Array.from({ length: count }, (_, index) => `(${row(index + 1)})`).join(', ');
}
