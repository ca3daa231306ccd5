import type { DataNode } from '../nodes/data-node.js';
import type { NodeConnection } from '../nodes/node-connection.js';
import type { NodeRequest, ReplySink } from '../nodes/request.js';
import type { Connections } from './connections.js';
import type { Gate } from './gate.js';

/** A node answers a connection's requests one by one, so a slow read holds up at most this many. */
const MAX_WAITING = 8;
/** A lane gives its connection back after this many, as a transaction may be waiting for it. */
const MAX_USES = 256;

/** A connection that several clients' lookups share for a moment. */
interface Lane {
  readonly connection: NodeConnection;
  readonly settings: NodeRequest['settings'];
  waiting: number;
  uses: number;
}

/**
 * Pipelines many clients' one-row reads on one connection, which saves both sides a system call and a wake-up for most
 * of them. Only reads of one table share, so that a lock on that table holds up no other.
 */
export class Lookups {
  readonly #lanes = new WeakMap<DataNode, WeakMap<object, Lane>>();

  constructor(
    private readonly connections: Connections,
    private readonly gate: Gate,
  ) {}

  /** For a read outside any transaction, whose sink never pauses the connection. False when it would have to wait. */
  trySend(node: DataNode, foundRows: boolean, table: object, request: NodeRequest, sink: ReplySink): boolean {
    const lane = this.gate.isSettled(node) ? this.#laneFor(node, foundRows, table, request) : undefined;
    if (!lane) return false;
    lane.waiting++;
    lane.uses++;
    lane.connection.send(request, {
      columns: (definitions) => sink.columns(definitions),
      row: (buffer, start, end) => sink.row(buffer, start, end),
      end: (ok) => {
        this.#leave(lane);
        sink.end(ok);
      },
      fail: (error) => {
        this.#leave(lane);
        sink.fail(error);
      },
    });
    return true;
  }

  #laneFor(node: DataNode, foundRows: boolean, table: object, { settings }: NodeRequest): Lane | undefined {
    let lanes = this.#lanes.get(node);
    if (!lanes) {
      lanes = new WeakMap();
      this.#lanes.set(node, lanes);
    }
    const open = lanes.get(table);
    if (open && open.waiting > 0 && open.waiting < MAX_WAITING && open.uses < MAX_USES && open.settings === settings) {
      return open;
    }
    const connection = this.connections.tryTake(node.pool(foundRows));
    if (!connection) return undefined;
    this.connections.configure(connection, true, 'REPEATABLE READ');
    const lane = { connection, settings, waiting: 0, uses: 0 };
    lanes.set(table, lane);
    return lane;
  }

  #leave(lane: Lane): void {
    if (--lane.waiting === 0) this.connections.release(lane.connection);
  }
}
