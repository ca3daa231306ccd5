import type { DataNode } from '../nodes/data-node.js';
import type { NodeConnection } from '../nodes/node-connection.js';
import { BEGIN_WITH_VIEW } from './branch.js';
import { snapshotRevoked } from './errors.js';
import { bareWriteFailure, reportedFailure } from './failures.js';
import type { Isolation } from './modes.js';
import type { Grant } from './peers/hold-messages.js';
import { perform, type RunContext, underPin, type Work } from './run-context.js';
import { sendAhead } from './send-ahead.js';
import type { Branches, StatementNeeds } from './session-transaction.js';
import type { Transaction } from './transaction.js';

/**
 * Runs a statement that leaves nothing behind in a transaction: one that touches no table, a read outside REPEATABLE
 * READ and SERIALIZABLE transactions, or a single autocommit statement. It uses a node's branch if there is one, and
 * otherwise a connection of its own.
 */
export class Visit implements Branches {
  readonly #touched = new Map<DataNode, NodeConnection>();
  #hold: Grant | undefined;
  #pinned = false;

  constructor(
    private readonly context: RunContext,
    private readonly needs: StatementNeeds,
    private readonly isolation: Isolation,
    private readonly transaction: Transaction | undefined,
  ) {}

  async run<T>(work: Work<T>): Promise<T> {
    const { statement, leases } = this.context;
    try {
      const unjoined = this.needs.nodes.filter((node) => !this.transaction?.branches.has(node));
      await leases.take(unjoined, statement);
      await this.#arrangeViews(unjoined);
      return await perform(statement, this.needs, this.#pinned ? underPin(this.context, work) : work, this);
    } catch (error) {
      const written = this.needs.access === 'write' ? this.#touched.values().next().value : undefined;
      throw written ? bareWriteFailure(statement, written, error) : reportedFailure(statement, error);
    } finally {
      this.#hold?.release();
    }
  }

  connection(node: DataNode): NodeConnection {
    let connection = this.#touched.get(node);
    if (!connection) {
      connection = this.transaction?.branches.get(node)?.connection ?? this.#lease(node, this.isolation);
      this.#touch(connection);
    }
    return connection;
  }

  write(node: DataNode): NodeConnection {
    if (this.needs.access !== 'write') throw new Error('The statement was not declared as a write');
    return this.connection(node);
  }

  #touch(connection: NodeConnection): void {
    this.#touched.set(connection.node, connection);
    this.context.statement.uses(connection);
  }

  #lease(node: DataNode, isolation: Isolation): NodeConnection {
    const connection = this.context.leases.get(node);
    this.context.services.connections.configure(connection, true, this.needs.access === 'none' ? undefined : isolation);
    return connection;
  }

  async #arrangeViews(unjoined: readonly DataNode[]): Promise<void> {
    const { services, statement, policy } = this.context;
    const { nodes, access, compound, alsoReads } = this.needs;
    if (access === 'none') return;
    const readsCommitted = this.isolation !== 'READ UNCOMMITTED';
    if (compound && readsCommitted) return this.#openViews(unjoined);
    // Under READ COMMITTED, an UPDATE skips a locked row by its last committed version.
    const readsView = access === 'read' || alsoReads || this.isolation === 'READ COMMITTED';
    if (policy === 'TSO' && readsCommitted && readsView) await services.gate.pass(nodes, statement);
    if (access === 'write') this.#hold = await services.commitGate.enter('write', nodes, statement);
  }

  /**
   * A connection of the statement's own keeps one view, as it runs at REPEATABLE READ. A READ COMMITTED branch cannot,
   * yet must be used for the sake of its own writes, so commits are kept off its node until the statement ends.
   */
  async #openViews(unjoined: readonly DataNode[]): Promise<void> {
    const { services, statement, leases, policy } = this.context;
    const { nodes } = this.needs;
    const pinned = unjoined.length < nodes.length;
    if (policy === 'TSO' && (pinned || nodes.length > 1)) {
      const revoked = (node: DataNode): void => void statement.stop(snapshotRevoked(node));
      this.#hold = await services.gate.enter({ purpose: pinned ? 'pin' : 'snapshot', nodes, revoked }, statement);
      this.#pinned = pinned;
    } else if (policy === 'TSO') {
      await services.gate.pass(nodes, statement);
    }
    for (const node of new Set(unjoined)) {
      const connection = this.#lease(node, 'REPEATABLE READ');
      sendAhead(connection, BEGIN_WITH_VIEW, () => this.#hold?.release(node));
      leases.holdsView(connection);
      this.#touch(connection);
    }
  }
}
