import type { DataNode } from '../nodes/data-node.js';
import type { NodeConnection } from '../nodes/node-connection.js';
import type { Branch } from './branch.js';
import type { Suspect } from './deadlock-detector.js';
import { deadlock, snapshotMissing, snapshotRevoked } from './errors.js';
import { containFailure, reportedFailure } from './failures.js';
import type { Hold } from './gate.js';
import { perform, type RunContext, underPin, type Work } from './run-context.js';
import type { Access, Branches, StatementNeeds } from './session-transaction.js';
import { openSnapshot } from './snapshot.js';
import type { Statement } from './statement.js';
import type { Transaction } from './transaction.js';

/** Pipelines what must precede a statement on a branch. */
export function enterBranch(transaction: Transaction, branch: Branch, access: Access, compound: boolean): void {
  branch.begin();
  branch.used = true;
  if (access === 'read') return;
  branch.locking = true;
  if (access === 'lock' || compound) branch.takeNumber();
  if (access === 'write') branch.catchUp(transaction.savepoints);
  if (compound) branch.markStatement();
  else if (access === 'write') branch.written = true;
}

export function suspectOf(connectionId: number, transaction: Transaction, statement: Statement): Suspect {
  return {
    connectionId,
    transaction,
    connections: () => Array.from(transaction.branches.values(), (branch) => branch.connection),
    sacrifice: () => statement.sever(deadlock()),
  };
}

/** Runs a statement on branches of a transaction. A node joins when the statement first uses it. */
export class Enlistment implements Branches {
  readonly #touched = new Map<DataNode, Branch>();
  #pin: Hold | undefined;

  /** `horizon` is every node that the transaction may come to read. */
  constructor(
    private readonly context: RunContext,
    private readonly needs: StatementNeeds,
    private readonly transaction: Transaction,
    private readonly horizon: readonly DataNode[],
  ) {}

  /** When this throws, the statement is undone, or else the transaction has a `failure`. */
  async run<T>(work: Work<T>): Promise<T> {
    const { needs, transaction } = this;
    const { services, statement, leases, connectionId } = this.context;
    const unjoined = needs.nodes.filter((node) => !transaction.branches.has(node));
    if (unjoined.length > 0) await leases.take(unjoined, statement);
    // The statement's timestamps must follow all that other proxies have confirmed.
    if (needs.access === 'write' && !services.links.alone) await services.links.catchUp(statement);
    const arranging = this.#arrangeViews();
    if (arranging) await arranging;
    const spanning = needs.access !== 'read' && transaction.branches.size + unjoined.length > 1;
    const suspect = spanning ? suspectOf(connectionId, transaction, statement) : undefined;
    if (suspect) services.detector.watch(suspect);
    try {
      try {
        return await perform(statement, needs, this.#pin ? underPin(this.context, work) : work, this);
      } finally {
        if (suspect) services.detector.forget(suspect);
        this.#pin?.release();
      }
    } catch (error) {
      await containFailure(transaction, [...this.#touched.values()], error, this.#isMarked());
      throw reportedFailure(statement, error);
    }
  }

  connection(node: DataNode): NodeConnection {
    return this.#branch(node).connection;
  }

  write(node: DataNode): NodeConnection {
    if (this.needs.access !== 'write') throw new Error('The statement was not declared as a write');
    const branch = this.#branch(node);
    branch.written = true;
    return branch.connection;
  }

  #isMarked(): boolean {
    return this.needs.compound && this.needs.access !== 'read';
  }

  #branch(node: DataNode): Branch {
    const { needs, transaction, context } = this;
    let branch = this.#touched.get(node);
    if (!branch) {
      if (!needs.nodes.includes(node)) throw new Error(`The statement did not list node '${node.id}'`);
      branch = transaction.branches.get(node) ?? transaction.join(context.leases.handOver(node));
      this.#touched.set(node, branch);
      context.statement.uses(branch.connection);
      enterBranch(transaction, branch, needs.access, needs.compound);
    }
    return branch;
  }

  #arrangeViews(): Promise<void> | undefined {
    const { services, statement, policy } = this.context;
    const { nodes, access, compound, alsoReads } = this.needs;
    const { isolation } = this.transaction;
    if (isolation === 'REPEATABLE READ' && (access === 'read' || alsoReads)) return this.#joinSnapshot();
    if (isolation !== 'READ COMMITTED' || policy === 'XA') return;
    if (!(alsoReads && compound)) return services.gate.pass(nodes, statement);
    const revoked = (node: DataNode): void => void statement.stop(snapshotRevoked(node));
    return services.gate.enter({ purpose: 'pin', nodes, revoked }, statement).then((pin) => {
      this.#pin = pin;
    });
  }

  #joinSnapshot(): Promise<void> | undefined {
    const { transaction, context } = this;
    const { nodes } = this.needs;
    if (transaction.snapshot === 'none') {
      if (context.policy === 'TSO') return openSnapshot(context, transaction, nodes, this.horizon);
      transaction.snapshot = 'unaligned';
    } else if (transaction.snapshot === 'aligned') {
      const missed = nodes.find((node) => !transaction.branches.get(node)?.hasView);
      if (missed) throw snapshotMissing(missed);
    }
    return undefined;
  }
}
