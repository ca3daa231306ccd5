import type { SqlError } from '../errors/sql-error.js';
import type { DataNode } from '../nodes/data-node.js';
import type { NodeConnection } from '../nodes/node-connection.js';
import { Branch } from './branch.js';
import { branchLost } from './errors.js';
import type { Isolation, Mode } from './modes.js';
import { Savepoints } from './savepoints.js';
import type { Services } from './services.js';

let births = 0;

/** The branches of one transaction, or of one autocommit statement that needs a transaction. */
export class Transaction implements Mode {
  readonly isolation: Isolation;
  readonly readOnly: boolean;
  readonly birth = ++births;
  readonly startedAt = Date.now();
  readonly branches = new Map<DataNode, Branch>();
  readonly savepoints = new Savepoints();
  /** `unaligned` once it has read under the XA policy: each node then opens its view by itself. */
  snapshot: 'none' | 'aligned' | 'unaligned' = 'none';
  /** Set when a branch is gone, after which the others may only roll back. */
  failure: SqlError | undefined;
  /** The databases whose shards have moved since its snapshot. */
  outdated: Set<string> | undefined;
  #home: Branch | undefined;
  #id: string | undefined;

  constructor(
    private readonly services: Services,
    mode: Mode,
  ) {
    this.isolation = mode.isolation;
    this.readOnly = mode.readOnly;
  }

  /** The first branch. It never prepares, and its commit decides for the others, whose XIDs name its node. */
  get home(): Branch | undefined {
    return this.#home;
  }

  get id(): string {
    this.#id ??= this.services.xids.newTransactionId();
    return this.#id;
  }

  get intact(): boolean {
    for (const { connection } of this.branches.values()) if (connection.closed) return false;
    return this.failure === undefined;
  }

  /** Takes the connection over. The branch has yet to begin. */
  join(connection: NodeConnection): Branch {
    const { connections, xids } = this.services;
    connections.configure(connection, false, this.isolation);
    const xid = this.#home && !this.readOnly ? xids.forBranch(this.id, this.#home.node, connection.node) : undefined;
    const branch = new Branch(connection, xid);
    this.branches.set(branch.node, branch);
    this.#home ??= branch;
    return branch;
  }

  /** Looks for lost connections, and returns the failure if there is one. A branch that was never used can be spared. */
  check(): SqlError | undefined {
    for (const branch of this.branches.values()) {
      if (!branch.connection.closed) continue;
      if (branch.used || branch === this.#home) {
        this.failure ??= branchLost(branch.node);
      } else {
        this.branches.delete(branch.node);
        this.services.connections.release(branch.connection);
      }
    }
    return this.failure;
  }

  /** Ends the node's branch, if any, unless it is more than a view. Only between statements. */
  tryDrop(node: DataNode): boolean {
    const branch = this.branches.get(node);
    if (!branch) return true;
    if (branch.locking || branch === this.#home) return false;
    this.branches.delete(node);
    this.services.connections.releaseWith(branch.connection, branch.abandon());
    return true;
  }

  /** Runs a step on branches at once. A branch that fails it fails the transaction. */
  async onEach(branches: Iterable<Branch>, step: (branch: Branch) => Promise<void>): Promise<void> {
    await Promise.all(
      Array.from(branches, (branch) =>
        step(branch).catch((error: unknown) => {
          this.failure ??= branchLost(branch.node, error);
        }),
      ),
    );
  }

  /** Rolls back what is still open and returns the connections. Waits only for the branches that hold locks. */
  async end(): Promise<void> {
    const { connections } = this.services;
    const awaited: Promise<void>[] = [];
    for (const branch of this.branches.values()) {
      const release = (): void => connections.release(branch.connection);
      if (branch.locking && branch.isOpen) awaited.push(branch.rollback().then(release, release));
      else connections.releaseWith(branch.connection, branch.abandon());
    }
    this.branches.clear();
    if (awaited.length > 0) await Promise.all(awaited);
  }
}
