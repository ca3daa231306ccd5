import { type ByteString, UTF8MB4 } from '../charset/charset.js';
import type { SqlError } from '../errors/sql-error.js';
import type { DataNode } from '../nodes/data-node.js';
import type { NodeConnection } from '../nodes/node-connection.js';
import { sinkOf } from '../nodes/request.js';
import { Status } from '../protocol/constants.js';
import { BranchSavepoints, type Savepoints } from './savepoints.js';
import { sendAhead } from './send-ahead.js';
import { tablesOf } from './tables.js';
import type { Xid } from './xid.js';

export const BEGIN_WITH_VIEW = 'START TRANSACTION WITH CONSISTENT SNAPSHOT';
// Spelled out, because completion_type can change what the bare words do.
export const ROLLBACK = 'ROLLBACK AND NO CHAIN NO RELEASE';
const COMMIT = 'COMMIT AND NO CHAIN NO RELEASE';
const STATEMENT_SAVEPOINT = 'floe_statement';

/**
 * A transaction's work on one node: an XA branch if it may have to prepare, else a plain transaction. Its connection
 * has autocommit off, so statements pipelined behind a deadlock cannot commit by themselves.
 */
export class Branch {
  readonly node: DataNode;
  /** False while it only holds a view that no statement has read. */
  used = false;
  locking = false;
  written = false;
  readonly #affectedBefore: number;
  readonly #savepoints = new BranchSavepoints();
  #phase: 'new' | 'active' | 'prepared' | 'ended' = 'new';
  #hasView = false;
  #numbered = false;

  constructor(
    readonly connection: NodeConnection,
    readonly xid: Xid | undefined,
  ) {
    this.node = connection.node;
    this.#affectedBefore = connection.affectedRows;
  }

  /** False if its writes found no rows, as most of those do that go to every shard. It then has nothing to commit. */
  get changed(): boolean {
    return this.written && this.connection.affectedRows > this.#affectedBefore;
  }

  /** Whether its view belongs to the transaction's snapshot. */
  get hasView(): boolean {
    return this.#hasView;
  }

  begin(): void {
    if (this.#phase !== 'new') return;
    this.#phase = 'active';
    sendAhead(this.connection, this.xid ? `XA START ${this.xid.sql}` : 'START TRANSACTION');
  }

  openView(settled: () => void): void {
    this.#hasView = true;
    if (this.#phase === 'new' && !this.xid) {
      this.#phase = 'active';
      sendAhead(this.connection, BEGIN_WITH_VIEW, settled);
    } else {
      this.begin();
      sendAhead(this.connection, this.#anchorRead(), settled);
    }
  }

  /**
   * Makes InnoDB number the branch, without opening a view or blocking anyone. MariaDB would list a branch that has
   * only shared locks as number 0, and the deadlock detector could not tell whose it is.
   */
  takeNumber(): void {
    if (this.#numbered) return;
    this.#numbered = true;
    sendAhead(this.connection, `${this.#anchorRead()} FOR UPDATE`);
  }

  /** Sets the savepoint, if any, that the client's savepoints need ahead of a write. */
  catchUp(savepoints: Savepoints): void {
    const name = this.#savepoints.beforeWrite(savepoints);
    if (name) this.#setSavepoint(name);
  }

  async rewindTo(moment: number): Promise<void> {
    const name = this.#savepoints.rewindTo(moment);
    if (name) await this.run(`ROLLBACK TO SAVEPOINT ${name}`);
  }

  markStatement(): void {
    this.#setSavepoint(STATEMENT_SAVEPOINT);
  }

  /** Fails if the node has rolled the whole branch back since the mark. */
  undoStatement(): Promise<void> {
    return this.run(`ROLLBACK TO SAVEPOINT ${STATEMENT_SAVEPOINT}`);
  }

  /** Throws the last physical statement's error if it made the node roll the whole branch back. */
  async checkAlive(lastError: unknown): Promise<void> {
    const { ok } = await this.connection.query({ sql: 'DO 0' });
    if (!(ok.status & Status.IN_TRANS)) throw lastError;
  }

  /** Pipelines the statements, and fails with the first error once all have been answered. */
  run(...statements: readonly ByteString[]): Promise<void> {
    return new Promise((resolve, reject) => {
      let left = statements.length;
      let failure: SqlError | undefined;
      const answered = (): void => {
        if (--left > 0) return;
        if (failure) reject(failure);
        else resolve();
      };
      const sink = sinkOf(answered, (error) => {
        failure ??= error;
        answered();
      });
      for (const sql of statements) this.connection.send({ sql }, sink);
    });
  }

  async prepare(xid: Xid): Promise<void> {
    await this.run(`XA END ${xid.sql}`, `XA PREPARE ${xid.sql}`);
    this.#phase = 'prepared';
  }

  /** An XA branch must have prepared. */
  commit(): Promise<void> {
    return this.#end(this.#leave() ? [this.xid ? `XA COMMIT ${this.xid.sql}` : COMMIT] : []);
  }

  rollback(): Promise<void> {
    return this.#end(this.abandon());
  }

  /** Gives the statements that roll it back, which the caller must send. */
  abandon(): readonly ByteString[] {
    const { xid } = this;
    const isPrepared = this.#phase === 'prepared';
    if (!this.#leave()) return [];
    if (!xid) return [ROLLBACK];
    return isPrepared ? [`XA ROLLBACK ${xid.sql}`] : [`XA END ${xid.sql}`, `XA ROLLBACK ${xid.sql}`];
  }

  get isOpen(): boolean {
    return this.#phase === 'active' || this.#phase === 'prepared';
  }

  /** False if the node has nothing of it. */
  #leave(): boolean {
    if (!this.isOpen) return false;
    this.#phase = 'ended';
    return true;
  }

  async #end(statements: readonly ByteString[]): Promise<void> {
    try {
      if (statements.length > 0) await this.run(...statements);
    } catch (error) {
      this.connection.destroy();
      throw error;
    }
  }

  /** Rolling back to a savepoint from before InnoDB joined would drop the branch's view and all its locks. */
  #setSavepoint(name: string): void {
    if (!this.#hasView) this.takeNumber();
    sendAhead(this.connection, `SAVEPOINT ${name}`);
  }

  #anchorRead(): string {
    return UTF8MB4.encode(`SELECT id FROM ${tablesOf(this.node).anchor} LIMIT 1`);
  }
}
