import type { DataNode } from '../nodes/data-node.js';
import type { NodeConnection } from '../nodes/node-connection.js';
import { valueWithin } from './background.js';
import { ROLLBACK } from './branch.js';
import type { Connections } from './connections.js';
import { snapshotMissing } from './errors.js';
import { Interruption } from './interruption.js';
import type { Lender } from './pin.js';

/** How long a snapshot waits for a connection to a node that the statement itself does not need. */
const OPTIONAL_WAIT_MS = 2000;

/** The connections that a statement takes beyond its transaction's branches. */
export class Leases {
  /** Most statements take none, and few take many. */
  #held: NodeConnection[] = [];
  readonly #withView: NodeConnection[] = [];

  constructor(
    private readonly source: Connections,
    private readonly lenderOf: (node: DataNode) => Lender,
  ) {}

  has(node: DataNode): boolean {
    return this.#held.some((connection) => connection.node === node);
  }

  get(node: DataNode): NodeConnection {
    const connection = this.#held.find((each) => each.node === node);
    if (!connection) throw new Error(`The statement did not list node '${node.id}'`);
    return connection;
  }

  /** Gives the connection up to a branch. */
  handOver(node: DataNode): NodeConnection {
    const connection = this.get(node);
    this.#held = this.#held.filter((other) => other !== connection);
    return connection;
  }

  /** Notes that the connection is in a read-only transaction, which ends with the statement. */
  holdsView(connection: NodeConnection): void {
    this.#withView.push(connection);
  }

  /** False if some node has no idle connection. */
  tryTake(nodes: readonly DataNode[]): boolean {
    return this.#takeIdle(nodes).length === 0;
  }

  async take(nodes: readonly DataNode[], interruption: Interruption): Promise<void> {
    const waits = this.#takeIdle(nodes).map((node) => this.#wait(node, interruption));
    for (const result of await Promise.allSettled(waits)) if (result.status === 'rejected') throw result.reason;
  }

  /** Skips the nodes that fail or are slow. */
  async takeIfPossible(nodes: readonly DataNode[]): Promise<void> {
    await Promise.all(
      this.#takeIdle(nodes).map(async (node) => {
        const patience = new Interruption();
        const waiting = this.#wait(node, patience);
        await valueWithin(OPTIONAL_WAIT_MS, waiting);
        patience.raise(snapshotMissing(node));
      }),
    );
  }

  /** Does not make the client wait for views to close. */
  release(): void {
    for (let connection = this.#held.pop(); connection; connection = this.#held.pop()) {
      if (this.#withView.includes(connection)) this.source.releaseWith(connection, [ROLLBACK]);
      else this.source.release(connection);
    }
  }

  /** Returns the nodes that have no idle connection. */
  #takeIdle(nodes: readonly DataNode[]): DataNode[] {
    const missing: DataNode[] = [];
    for (const node of nodes) {
      if (this.has(node) || missing.includes(node)) continue;
      const connection = this.source.tryTake(this.lenderOf(node));
      if (connection) this.#held.push(connection);
      else missing.push(node);
    }
    return missing;
  }

  async #wait(node: DataNode, interruption: Interruption): Promise<void> {
    const connection = await this.source.take(this.lenderOf(node), interruption);
    this.#held.push(connection);
  }
}
