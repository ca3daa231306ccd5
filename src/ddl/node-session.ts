import { type ByteString, UTF8MB4 } from '../charset/charset.js';
import type { Warning } from '../errors/sql-error.js';
import type { DataNode } from '../nodes/data-node.js';
import type { NodeConnection } from '../nodes/node-connection.js';
import type { Settings } from '../nodes/request.js';

/** Under these, a node prints a definition in one way only, and takes back whatever it has printed. */
export const NEUTRAL_SETTINGS: Settings = new Map([
  ['sql_mode', "''"],
  ['time_zone', "'+00:00'"],
  ['foreign_key_checks', '0'],
  ['explicit_defaults_for_timestamp', '1'],
]);

export interface Reply {
  readonly affectedRows: number;
  readonly info: string;
  readonly warnings: readonly Warning[];
}

export interface SessionOptions {
  /** Kills the running statement. */
  readonly signal?: AbortSignal;
  /** A comment to put before every statement. */
  readonly tag?: string;
}

/** A pooled connection, lent for one piece of DDL work. */
export class NodeSession {
  constructor(
    private readonly connection: NodeConnection,
    private readonly options: SessionOptions,
  ) {}

  get node(): DataNode {
    return this.connection.node;
  }

  /** Runs a statement in the character set that the settings name. */
  async run(sql: ByteString, settings: Settings): Promise<Reply> {
    const { ok } = await this.#query(sql, settings);
    const { rows } = ok.warnings > 0 ? await this.connection.query({ sql: 'SHOW WARNINGS' }) : { rows: [] };
    const warnings = rows.map(
      ([level, code, message]): Warning => ({
        level: String(level) === 'Note' ? 'Note' : 'Warning',
        code: Number(String(code)),
        message: String(message),
      }),
    );
    return { affectedRows: ok.affectedRows, info: ok.info, warnings };
  }

  /** Runs a statement in Floe's own words. */
  async bytes(sql: string, settings = NEUTRAL_SETTINGS): Promise<(ByteString | null)[][]> {
    const { rows } = await this.#query(UTF8MB4.encode(sql), settings);
    return rows.map((row) => row.map((cell) => cell?.toString('latin1') ?? null));
  }

  async rows(sql: string, settings?: Settings): Promise<(string | null)[][]> {
    const rows = await this.bytes(sql, settings);
    return rows.map((row) => row.map((cell) => (cell === null ? null : UTF8MB4.decode(cell))));
  }

  /** Runs a statement that tidies up. If it fails, the connection is closed, with whatever state it has. */
  async cleanUp(sql: string): Promise<void> {
    const request = { sql: UTF8MB4.encode(sql), settings: NEUTRAL_SETTINGS };
    await this.connection.query(request).catch(() => this.connection.destroy());
  }

  #query(sql: ByteString, settings: Settings): ReturnType<NodeConnection['query']> {
    this.options.signal?.throwIfAborted();
    return this.connection.query({ sql: (this.options.tag ?? '') + sql, settings });
  }
}

export async function withSession<T>(
  node: DataNode,
  work: (session: NodeSession) => Promise<T>,
  options: SessionOptions = {},
): Promise<T> {
  const { signal } = options;
  const pool = node.pool(false);
  const connection = await pool.acquire(signal);
  const kill = (): void => {
    // A kill that comes late must not hit the connection's next user.
    connection.reusable = false;
    node.killQuery(connection.threadId).catch(() => connection.destroy());
  };
  signal?.addEventListener('abort', kill);
  try {
    return await work(new NodeSession(connection, options));
  } finally {
    signal?.removeEventListener('abort', kill);
    pool.release(connection);
  }
}
