import type { NodeConnection } from '../nodes/node-connection.js';
import type { Lender } from './pin.js';
import { sendAhead } from './send-ahead.js';

/** How long a view, and the metadata locks of what it has read, may outlast its transaction. */
const LINGER_MS = 10;

interface Lingerer {
  readonly connection: NodeConnection;
  readonly ending: readonly string[];
}

/**
 * Connections whose transaction only read, and is over. Its end waits a moment to travel with the connection's next
 * statement, which saves a round trip to each node.
 */
export class Lingering {
  readonly #byPool = new Map<Lender, Lingerer[]>();
  #timer: NodeJS.Timeout | undefined;

  constructor(private readonly release: (connection: NodeConnection) => void) {}

  add(pool: Lender, connection: NodeConnection, ending: readonly string[]): void {
    const lingerers = this.#byPool.get(pool);
    if (lingerers) lingerers.push({ connection, ending });
    else this.#byPool.set(pool, [{ connection, ending }]);
    this.#timer ??= setTimeout(() => this.endAll(), LINGER_MS);
  }

  /** The connection comes with its end pipelined. */
  take(pool: Lender): NodeConnection | undefined {
    const lingerer = this.#byPool.get(pool)?.pop();
    if (!lingerer) return undefined;
    const { connection, ending } = lingerer;
    if (!pool.mayPassOn(connection)) {
      this.end(connection, ending);
      return undefined;
    }
    for (const sql of ending) sendAhead(connection, sql);
    return connection;
  }

  /** Sends the end now, and releases the connection after it. */
  end(connection: NodeConnection, ending: readonly string[]): void {
    let left = ending.length;
    const settled = (): void => {
      if (--left === 0) this.release(connection);
    };
    for (const sql of ending) sendAhead(connection, sql, settled);
  }

  endAll(): void {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    const all = [...this.#byPool.values()].flat();
    this.#byPool.clear();
    for (const { connection, ending } of all) this.end(connection, ending);
  }
}
