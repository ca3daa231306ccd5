import { connect } from 'node:net';
import type { Connection, ConnectionOptions } from 'mysql2/promise';
import { type Cluster, type ClusterOptions, startCluster } from '../support/cluster.js';

export const PASSWORD = 'Passw0rd';

export interface Login extends ConnectionOptions {
  /** The loopback address to connect from. */
  readonly from?: string;
}

export async function run(connection: Connection, ...statements: string[]): Promise<void> {
  for (const sql of statements) await connection.query(sql);
}

export async function rows(connection: Connection, sql: string): Promise<unknown[][]> {
  return (await connection.query({ sql, rowsAsArray: true }))[0] as unknown[][];
}

export async function column(connection: Connection, sql: string, index = 0): Promise<unknown[]> {
  return (await rows(connection, sql)).map((row) => row[index]);
}

/** `ok`, or the error's number and text. */
export function outcome(attempt: Promise<unknown>): Promise<string> {
  return attempt.then(
    () => 'ok',
    (error) => `${error.errno} ${error.message}`,
  );
}

export function tried(connection: Connection, sql: string): Promise<string> {
  return outcome(connection.query(sql));
}

/** A cluster with the databases `shop` and `bank`, and sessions of root and of both administrators. */
export class Site {
  root!: Connection;
  shop!: Connection;
  bank!: Connection;
  #accounts = 0;

  private constructor(readonly cluster: Cluster) {}

  static async start(options?: ClusterOptions): Promise<Site> {
    const site = new Site(await startCluster(options));
    const root = await site.cluster.connect();
    for (const name of ['shop', 'bank'])
      await run(root, `CREATE DATABASE ${name}`, `SET PASSWORD FOR ${name} = PASSWORD('${PASSWORD}')`);
    await site.#openSessions();
    await run(
      site.shop,
      'CREATE TABLE orders (id INT PRIMARY KEY, total INT) DBPARTITION BY HASH(id)',
      'CREATE TABLE secrets (id INT PRIMARY KEY, code INT)',
      'INSERT INTO orders VALUES (1, 10), (2, 20)',
      'INSERT INTO secrets VALUES (1, 4711)',
    );
    await run(site.bank, 'CREATE TABLE vault (id INT PRIMARY KEY, gold INT)', 'INSERT INTO vault VALUES (1, 99)');
    return site;
  }

  async restart(): Promise<void> {
    await this.cluster.restartProxy();
    await this.#openSessions();
  }

  login(user: string, { from, ...options }: Login = {}): Promise<Connection> {
    const { host, port } = this.cluster;
    const stream = from && (() => connect({ host, port, localAddress: from }));
    return this.cluster.connect({ user, password: PASSWORD, stream, ...options });
  }

  /** A new account of shop's administrator, with grants such as `SELECT ON orders`. */
  async account(...grants: string[]): Promise<string> {
    const user = `user${++this.#accounts}`;
    await run(this.shop, `CREATE USER ${user} IDENTIFIED BY '${PASSWORD}'`);
    await run(this.shop, ...grants.map((grant) => `GRANT ${grant} TO ${user}`));
    return user;
  }

  /** A new account that is logged in to shop. */
  async session(...grants: [string, ...string[]]): Promise<{ user: string; session: Connection }> {
    const user = await this.account(...grants);
    return { user, session: await this.login(user, { database: 'shop' }) };
  }

  async #openSessions(): Promise<void> {
    this.root = await this.cluster.connect({ database: 'shop' });
    this.shop = await this.login('shop', { database: 'shop' });
    this.bank = await this.login('bank', { database: 'bank' });
  }
}
