import { isDeepStrictEqual } from 'node:util';
import type { Connection, ConnectionOptions } from 'mysql2/promise';
import { answerOf, type Case, type Protocol } from './answer.js';

interface Server {
  connect(options?: ConnectionOptions): Promise<Connection>;
}

const SHARDING = /\s+([DT]BPARTITION\s+BY\b.*?|BROADCAST|SINGLE)(?=\s*$|\s+AS\s+SELECT\b)/is;
const CLIENT = { dateStrings: true, supportBigNumbers: true, bigNumberStrings: true, jsonStrings: true };

function unsharded(sql: string) {
  return /^\s*CREATE\s+TABLE/i.test(sql) ? sql.replace(SHARDING, '') : sql;
}

/** One session on Floe and one on a plain server, each in a new database of the same name. */
export class Comparison {
  private constructor(
    readonly floe: Connection,
    readonly plain: Connection,
    private readonly protocol: Protocol,
  ) {}

  static async open(
    servers: { floe: Server; plain: Server },
    database: string,
    protocol: Protocol,
    options: ConnectionOptions = {},
  ) {
    const [floe, plain] = await Promise.all(
      [servers.floe, servers.plain].map(async (server) => {
        const connection = await server.connect({ ...CLIENT, flags: ['-FOUND_ROWS', '-IGNORE_SPACE'], ...options });
        await connection.query(`DROP DATABASE IF EXISTS ${database}`);
        await connection.query(`CREATE DATABASE ${database} CHARACTER SET utf8mb4`);
        await connection.query(`USE ${database}`);
        return connection;
      }),
    );
    return new Comparison(floe, plain, protocol);
  }

  /** Runs the statement on both. `differs` names the parts of the answers that are not the same. */
  async run(statement: Case) {
    const [got, want] = await Promise.all([
      answerOf(this.floe, this.protocol, statement),
      answerOf(this.plain, this.protocol, { ...statement, sql: unsharded(statement.sql) }),
    ]);
    const parts = [...new Set([...Object.keys(want), ...Object.keys(got)])];
    return { got, want, differs: parts.filter((part) => !isDeepStrictEqual(got[part], want[part])) };
  }

  /** Describes how the two answers differ, if they do. */
  async difference(statement: Case) {
    return describeDifference(statement, await this.run(statement));
  }

  async close() {
    await Promise.all([this.floe.end(), this.plain.end()]);
  }
}

export function describeDifference(
  { sql, parameters }: Case,
  { got, want, differs }: Awaited<ReturnType<Comparison['run']>>,
) {
  if (differs.length === 0) return undefined;
  const show = (value) => JSON.stringify(value)?.replaceAll('\\"', '').slice(0, 600);
  const relevant = got.error || want.error ? differs.filter((part) => part === 'error' || part === 'message') : differs;
  const lines = relevant.map((part) => `\n  ${part}: plain ${show(want[part])}\n  ${part}: floe  ${show(got[part])}`);
  return `${sql}${parameters ? ` -- ${JSON.stringify(parameters)}` : ''}${lines.join('')}`;
}
