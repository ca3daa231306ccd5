import { randomBytes } from 'node:crypto';
import type { DataNode } from '../nodes/data-node.js';
import type { NodeConnection } from '../nodes/node-connection.js';
import type { Background } from './background.js';
import type { Interruption } from './interruption.js';
import { Lingering } from './lingering.js';
import type { Isolation } from './modes.js';
import { type Lender, Pin } from './pin.js';
import type { Recovery } from './recovery.js';
import { sendAhead } from './send-ahead.js';
import type { PreparedRow } from './xid.js';

interface ConnectionState {
  readonly pool: Lender;
  pin: Pin | undefined;
  /** A user lock that it holds for life. A thread id would not identify it, as a restarted node reuses those. */
  readonly lockName: string;
  autocommit: boolean;
  isolation: Isolation | undefined;
  retired: boolean;
}

function* adjustmentsFor({ flavor, defaults }: DataNode): Generator<string> {
  // Otherwise MySQL refuses temporary tables inside an XA branch.
  if (flavor === 'mysql') yield 'SET autocommit = 1 /*!80029 , xa_detach_on_prepare = OFF */';
  // With it, writing a row that has changed since the snapshot fails with 1020, which MySQL never does.
  if (defaults.get('innodb_snapshot_isolation') === 'ON') yield 'SET innodb_snapshot_isolation = OFF';
}

async function readPrepared(connection: NodeConnection): Promise<PreparedRow[]> {
  const { rows } = await connection.query({ sql: 'XA RECOVER' });
  return rows.map(([formatId, gtridLength, , data]) => ({
    formatId: Number(formatId?.toString()),
    gtridLength: Number(gtridLength?.toString()),
    data: data?.toString('latin1') ?? '',
  }));
}

/** Takes connections from the pools and returns them, and remembers the transaction settings that each has. */
export class Connections {
  readonly #states = new WeakMap<NodeConnection, ConnectionState>();
  readonly #lingering = new Lingering((connection) => this.release(connection));

  constructor(
    private readonly recovery: Recovery,
    private readonly background: Background,
  ) {}

  tryTake(pool: Lender): NodeConnection | undefined {
    const connection = this.#lingering.take(pool) ?? pool.tryAcquire();
    if (!connection || this.#states.has(connection)) return connection;
    pool.release(connection);
    return undefined;
  }

  take(pool: Lender, interruption: Interruption): Promise<NodeConnection> {
    return interruption.wait<NodeConnection>((resolve, reject) => {
      let wanted = true;
      this.#acquire(pool).then(
        (connection) => (wanted ? resolve(connection) : pool.release(connection)),
        (error: unknown) => wanted && reject(error),
      );
      return () => {
        wanted = false;
      };
    });
  }

  /** Pipelines whatever differs. Without `isolation`, any level will do. */
  configure(connection: NodeConnection, autocommit: boolean, isolation?: Isolation): void {
    const state = this.#stateOf(connection);
    if (state.autocommit !== autocommit) sendAhead(connection, `SET autocommit = ${autocommit ? 1 : 0}`);
    state.autocommit = autocommit;
    if (isolation === undefined || state.isolation === isolation) return;
    sendAhead(connection, `SET SESSION TRANSACTION ISOLATION LEVEL ${isolation}`);
    state.isolation = isolation;
  }

  /** Keeps a connection in an uncertain state from ever serving another client. */
  retire(connection: NodeConnection): void {
    this.#stateOf(connection).retired = true;
  }

  /** From now on, the lent connection goes back to the pin and not to its pool. */
  pin(connection: NodeConnection): Pin {
    const pin = new Pin(connection);
    this.#stateOf(connection).pin = pin;
    return pin;
  }

  unpin(pin: Pin): void {
    this.#stateOf(pin.connection).pin = undefined;
    if (pin.tryAcquire()) this.release(pin.connection);
  }

  release(connection: NodeConnection): void {
    const { pool, pin, lockName, retired } = this.#stateOf(connection);
    if (pin) {
      if (connection.closed) void this.#endThread(connection.node, lockName);
      pin.release();
      return;
    }
    if (connection.closed || retired) {
      connection.destroy();
      void this.#endThread(connection.node, lockName);
    }
    pool.release(connection);
  }

  /** For a connection whose transaction holds no row locks. These statements end it, and nobody waits for them. */
  releaseWith(connection: NodeConnection, ending: readonly string[]): void {
    const { pool, retired } = this.#stateOf(connection);
    connection.resume();
    if (ending.length === 0) this.release(connection);
    else if (retired || !connection.idle || !pool.mayPassOn(connection)) this.#lingering.end(connection, ending);
    else this.#lingering.add(pool, connection, ending);
  }

  /** Ends at once what `releaseWith` has put off. */
  endViews(): void {
    this.#lingering.endAll();
  }

  #stateOf(connection: NodeConnection): ConnectionState {
    const state = this.#states.get(connection);
    if (!state) throw new Error('The connection was not taken through the transaction layer');
    return state;
  }

  /**
   * A new connection may be the first since its node restarted, perhaps with a committed branch prepared again. So it
   * lists the prepared branches, which shuts the gate if need be, before it serves a reader.
   */
  async #acquire(pool: Lender): Promise<NodeConnection> {
    const connection = await pool.acquire();
    if (this.#states.has(connection)) return connection;
    const lockName = `floe.${randomBytes(12).toString('hex')}`;
    try {
      for (const sql of adjustmentsFor(connection.node)) sendAhead(connection, sql);
      sendAhead(connection, `DO GET_LOCK('${lockName}', 0)`);
      // A replica shows its primary's prepared branches, and settles them when that does.
      if (!connection.node.isReplica) await this.recovery.scan(connection.node, () => readPrepared(connection));
    } catch (error) {
      connection.destroy();
      pool.release(connection);
      throw error;
    }
    this.#states.set(connection, {
      pool,
      pin: undefined,
      lockName,
      autocommit: true,
      isolation: undefined,
      retired: false,
    });
    return connection;
  }

  /** A node does not notice a closed socket while the thread works or waits for a row, and keeps its locks. */
  #endThread(node: DataNode, lockName: string): Promise<unknown> {
    const end = async (): Promise<void> => {
      const [row] = await node.control<{ thread: string | null }>('SELECT IS_USED_LOCK(?) AS thread', [lockName]);
      if (row?.thread) await node.killConnection(Number(row.thread));
    };
    // On a replica it holds no row locks, and the replica may have been removed.
    if (node.isReplica) return end().catch(() => undefined);
    return this.background.of(node).retry(`end an abandoned connection on node '${node.id}'`, end, 'debug');
  }
}
