import { DEADLOCK, queryInterrupted } from '../errors/mysql-errors.js';
import type { SqlError } from '../errors/sql-error.js';
import { nameKey } from '../names/names.js';
import type { DataNode } from '../nodes/data-node.js';
import type { NodeConnection } from '../nodes/node-connection.js';
import { Status } from '../protocol/constants.js';
import { commitTransaction } from './commit.js';
import { Enlistment } from './enlistment.js';
import {
  cannotContinue,
  conflictingReadLock,
  noSuchSavepoint,
  readOnlyTransaction,
  tooManyPins,
  transactionInProgress,
} from './errors.js';
import { Leases } from './leases.js';
import { BranchLoan, type Loan, PoolLoan } from './loan.js';
import { type Mode, Modes } from './modes.js';
import type { Occupant } from './node-holds.js';
import type { Lender, Pin } from './pin.js';
import type { RunContext, Work } from './run-context.js';
import type { Reservation } from './seats.js';
import type { Services } from './services.js';
import type { Access, BeginOptions, Policy, SessionTransaction, StatementNeeds } from './session-transaction.js';
import { openSnapshot } from './snapshot.js';
import { Statement } from './statement.js';
import { Transaction } from './transaction.js';
import { Visit } from './visit.js';

/** In a SERIALIZABLE transaction, InnoDB turns every read into a locking one. */
function accessIn({ isolation }: Transaction, access: Access): Access {
  return access === 'read' && isolation === 'SERIALIZABLE' ? 'lock' : access;
}

/** Whether a statement leaves a view or locks behind in the transaction. */
function enlists({ isolation }: Transaction, access: Access): boolean {
  return access === 'read' ? isolation === 'REPEATABLE READ' : access !== 'none';
}

export class Session implements SessionTransaction, Occupant {
  policy: Policy = 'TSO';
  #autocommit = true;
  readonly #modes = new Modes();
  /** One with a `failure` has been rolled back, and stays here to refuse work until the client ends it. */
  #transaction: Transaction | undefined;
  #statement: Statement | undefined;
  #loan: Loan | undefined;
  #pin: Pin | undefined;
  #releaseReadLock: (() => void) | undefined;
  #whenIdle: (() => void) | undefined;
  #closing: Promise<void> | undefined;

  constructor(
    private readonly services: Services,
    private readonly seats: Reservation,
    readonly connectionId: number,
    private readonly foundRows: boolean,
  ) {}

  readonly lenderOf = (node: DataNode): Lender =>
    this.#pin?.connection.node === node && !this.#pin.connection.closed ? this.#pin : node.pool(this.foundRows);

  get autocommit(): boolean {
    return this.#autocommit;
  }

  get active(): boolean {
    return this.#transaction !== undefined;
  }

  get mode(): Mode {
    return this.#transaction ?? this.#modes.next;
  }

  get sessionMode(): Mode {
    return this.#modes.session;
  }

  get startedAt(): number | undefined {
    return this.#transaction?.startedAt;
  }

  get status(): number {
    const autocommit = this.#autocommit ? Status.AUTOCOMMIT : 0;
    if (!this.#transaction) return autocommit;
    return autocommit | Status.IN_TRANS | (this.#transaction.readOnly ? Status.IN_TRANS_READONLY : 0);
  }

  async setAutocommit(on: boolean): Promise<void> {
    if (on && !this.#autocommit && this.#transaction) await this.commit();
    this.#autocommit = on;
  }

  setNextMode(change: Partial<Mode>): void {
    if (this.#transaction) throw transactionInProgress();
    this.#modes.setNext(change);
  }

  setSessionMode(change: Partial<Mode>): void {
    this.#modes.setSession(change);
  }

  begin({ readOnly, consistentSnapshot }: BeginOptions = {}): Promise<void> {
    return this.#command(async (context) => {
      // A client that has been told of the failure expects no implicit commit.
      if (this.#transaction) await (this.#transaction.failure ? this.#rollback() : this.#commit(context.statement));
      this.#modes.setNext({ readOnly });
      const transaction = this.#start(this.#modes.take());
      if (!consistentSnapshot || transaction.isolation !== 'REPEATABLE READ') return;
      try {
        await openSnapshot(context, transaction, [], await this.#reserveAll(context.statement));
      } catch (error) {
        await this.#rollback();
        throw error;
      }
    });
  }

  commit({ chain = false } = {}): Promise<void> {
    return this.#command(({ statement }) => this.#endAndChain(() => this.#commit(statement), chain));
  }

  rollback({ chain = false } = {}): Promise<void> {
    return this.#command(() => this.#endAndChain(() => this.#rollback(), chain));
  }

  savepoint(name: string): Promise<void> {
    return this.#command(() => this.#within(this.#current(), async (transaction) => transaction?.savepoints.set(name)));
  }

  rollbackTo(name: string): Promise<void> {
    return this.#command(() =>
      this.#within(this.#transaction, async (transaction) => {
        if (!transaction) throw noSuchSavepoint(name);
        const moment = transaction.savepoints.rewindTo(name);
        await transaction.onEach(transaction.branches.values(), (branch) => branch.rewindTo(moment));
      }),
    );
  }

  releaseSavepoint(name: string): Promise<void> {
    return this.#command(() =>
      this.#within(this.#transaction, async (transaction) => {
        if (!transaction) throw noSuchSavepoint(name);
        transaction.savepoints.release(name);
      }),
    );
  }

  outdateSnapshot(database: string): void {
    const transaction = this.#transaction;
    if (!transaction || transaction.snapshot === 'none') return;
    transaction.outdated ??= new Set();
    transaction.outdated.add(nameKey(database));
  }

  isOutdatedFor(database: string): boolean {
    return this.#transaction?.outdated?.has(nameKey(database)) === true;
  }

  vacate(node: DataNode): void {
    if (!this.#statement && this.#transaction?.tryDrop(node)) this.seats.giveUp(node);
  }

  get holdsReadLock(): boolean {
    return this.#releaseReadLock !== undefined;
  }

  takeReadLock(): Promise<void> {
    return this.#command(async ({ statement }) => {
      this.#releaseReadLock ??= await this.services.readLock.take(statement);
    });
  }

  releaseReadLock(): void {
    this.#releaseReadLock?.();
    this.#releaseReadLock = undefined;
  }

  async changeSchema<T>(work: () => Promise<T>): Promise<T> {
    if (this.holdsReadLock) throw conflictingReadLock();
    const { schemaChanges } = this.services.readLock;
    await this.#command(({ statement }) => schemaChanges.enter(statement));
    this.services.connections.endViews();
    return work().finally(() => schemaChanges.leave());
  }

  run<T>(needs: StatementNeeds, work: Work<T>): Promise<T> {
    return this.#command((context) => {
      if (needs.access === 'none' && (!this.#transaction || this.#transaction.failure)) {
        const visit = new Visit(context, needs, this.sessionMode.isolation, undefined);
        return this.seats.take(needs.nodes, context.statement).then(() => visit.run(work));
      }
      if (needs.access === 'write' && this.mode.readOnly) throw readOnlyTransaction();
      if (needs.access === 'write' && this.holdsReadLock) throw conflictingReadLock();
      return this.#within(this.#current(), (transaction) => {
        if (transaction) return this.#runInside(context, transaction, needs, work);
        const alone = (): Promise<T> => this.#runAlone(context, needs, work);
        return needs.access === 'write' ? this.services.readLock.writes.pass(context.statement, alone) : alone();
      });
    });
  }

  borrow(node: DataNode, access: Exclude<Access, 'none'>): NodeConnection | undefined {
    if (this.#statement || this.#closing || (access !== 'read' && (this.mode.readOnly || this.holdsReadLock)))
      return undefined;
    const transaction = this.#current();
    const loan = transaction ? this.#lendInside(transaction, node, access) : this.#lendAlone(node, access);
    this.#loan = loan;
    this.#statement = loan?.statement;
    return loan?.connection;
  }

  giveBack(connection: NodeConnection, error?: SqlError): Promise<SqlError | undefined> | undefined {
    const loan = this.#loan;
    if (loan?.connection !== connection) throw new Error('The connection was not borrowed');
    this.#loan = undefined;
    const kills = loan.statement.seal();
    if (error || kills) return this.#closeLoanSlowly(loan, error, kills);
    loan.close();
    this.#becomeIdle();
    return undefined;
  }

  pin(connection: NodeConnection): void {
    if (this.#pin?.connection === connection) return;
    this.unpin();
    if (!connection.node.pool(this.foundRows).keep(connection)) throw tooManyPins(connection.node);
    this.#pin = this.services.connections.pin(connection);
  }

  unpin(): void {
    if (this.#pin) this.services.connections.unpin(this.#pin);
    this.#pin = undefined;
  }

  async interrupt(reason: SqlError = queryInterrupted()): Promise<void> {
    await this.#statement?.stop(reason);
  }

  expire(reason: SqlError): void {
    const transaction = this.#transaction;
    if (!transaction || transaction.failure) return;
    transaction.failure = reason;
    if (this.#statement) this.#statement.sever(reason);
    else this.#becomeIdle();
  }

  close(): Promise<void> {
    this.#closing ??= new Promise<void>((resolve) => {
      if (!this.#statement) return resolve();
      this.#whenIdle = resolve;
      this.#statement.sever(queryInterrupted());
    }).then(() => {
      this.services.sessions.delete(this);
      this.releaseReadLock();
      if (this.#pin) this.services.connections.retire(this.#pin.connection);
      this.unpin();
      return this.#rollback();
    });
    return this.#closing;
  }

  async #command<T>(body: (context: RunContext) => Promise<T>): Promise<T> {
    if (this.#closing) throw queryInterrupted();
    if (this.#statement) throw new Error('A statement is already running in this session');
    const { services, connectionId, policy } = this;
    const statement = new Statement(services.connections);
    const leases = new Leases(services.connections, this.lenderOf);
    this.#statement = statement;
    try {
      return await body({ services, connectionId, policy, statement, leases });
    } finally {
      const kills = statement.seal();
      if (kills) await kills;
      leases.release();
      this.#becomeIdle();
    }
  }

  /** Runs a step, unless the transaction has failed. A failure during the step rolls the transaction back. */
  async #within<T>(transaction: Transaction | undefined, step: (transaction?: Transaction) => Promise<T>): Promise<T> {
    if (!transaction) return step();
    if (transaction.failure) throw cannotContinue(transaction.failure);
    try {
      if (transaction.check()) throw transaction.failure;
      const result = await step(transaction);
      if (transaction.failure) throw transaction.failure;
      return result;
    } catch (error) {
      throw (await this.#abandonIfFailed(transaction)) ?? error;
    }
  }

  /** After a deadlock the session goes on outside any transaction, as in MySQL. Clients expect that of no other error. */
  async #abandonIfFailed(transaction: Transaction): Promise<SqlError | undefined> {
    const failure = transaction.check();
    if (!failure) return undefined;
    if (failure.code === DEADLOCK) this.#transaction = undefined;
    await transaction.end();
    return failure;
  }

  #runInside<T>(context: RunContext, transaction: Transaction, asked: StatementNeeds, work: Work<T>): Promise<T> {
    const access = accessIn(transaction, asked.access);
    const needs = access === asked.access ? asked : { ...asked, access };
    const run = (horizon: readonly DataNode[]): Promise<T> =>
      enlists(transaction, access)
        ? new Enlistment(context, needs, transaction, horizon).run(work)
        : new Visit(context, needs, transaction.isolation, transaction).run(work);
    const { nodes } = this.services;
    return this.seats.covers(nodes) ? run(nodes) : this.#reserveAll(context.statement).then(run);
  }

  /** Returns the nodes that it has seats on. */
  async #reserveAll(statement: Statement): Promise<readonly DataNode[]> {
    for (;;) {
      const { nodes } = this.services;
      await this.seats.take(nodes, statement);
      if (nodes === this.services.nodes) return nodes;
    }
  }

  async #runAlone<T>(context: RunContext, needs: StatementNeeds, work: Work<T>): Promise<T> {
    const { isolation } = this.#modes.take();
    await this.seats.take(needs.nodes, context.statement);
    if (!needs.compound || needs.access === 'read') return new Visit(context, needs, isolation, undefined).run(work);
    // Within one statement, the two levels read the same rows.
    const level = needs.alsoReads && isolation === 'READ COMMITTED' ? 'REPEATABLE READ' : isolation;
    const transaction = new Transaction(this.services, { isolation: level, readOnly: false });
    try {
      const result = await new Enlistment(context, needs, transaction, []).run(work);
      await commitTransaction(this.services, transaction, context.statement);
      return result;
    } catch (error) {
      await transaction.end();
      throw transaction.failure?.code === DEADLOCK ? transaction.failure : error;
    }
  }

  #lendInside(transaction: Transaction, node: DataNode, asked: Access): Loan | undefined {
    // A lost branch is left for `run` to find, which rolls the others back.
    const { nodes } = this.services;
    if (!transaction.intact || !(this.seats.covers(nodes) || this.seats.tryTake(nodes))) return undefined;
    const access = accessIn(transaction, asked);
    return transaction.branches.has(node) || enlists(transaction, access)
      ? BranchLoan.open(this.services, this, transaction, node, access)
      : PoolLoan.open(this.services, this, node, access, transaction.isolation);
  }

  #lendAlone(node: DataNode, access: Access): Loan | undefined {
    if (!this.seats.tryTake([node])) return undefined;
    const loan = PoolLoan.open(this.services, this, node, access, this.mode.isolation);
    if (loan) this.#modes.take();
    else this.seats.release();
    return loan;
  }

  async #closeLoanSlowly(loan: Loan, error: SqlError | undefined, kills: unknown): Promise<SqlError | undefined> {
    await kills;
    let failure: SqlError | undefined;
    if (error) failure = await loan.fail(error);
    else loan.close();
    if (this.#transaction) failure = (await this.#abandonIfFailed(this.#transaction)) ?? failure;
    this.#becomeIdle();
    return failure;
  }

  /** The open transaction. With autocommit off, this starts one. */
  #current(): Transaction | undefined {
    return this.#transaction ?? (this.#autocommit ? undefined : this.#start(this.#modes.take()));
  }

  #start(mode: Mode): Transaction {
    this.#transaction = new Transaction(this.services, mode);
    return this.#transaction;
  }

  async #endAndChain(end: () => Promise<void>, chain: boolean): Promise<void> {
    const { mode } = this;
    this.#modes.take();
    await end();
    if (chain) this.#start(mode);
  }

  async #commit(statement: Statement): Promise<void> {
    const transaction = this.#transaction;
    if (transaction?.failure) {
      await this.#rollback();
      throw cannotContinue(transaction.failure);
    }
    this.#transaction = undefined;
    try {
      if (transaction) await commitTransaction(this.services, transaction, statement);
    } finally {
      this.seats.release();
    }
  }

  async #rollback(): Promise<void> {
    const transaction = this.#transaction;
    this.#transaction = undefined;
    await transaction?.end();
    this.seats.release();
  }

  #becomeIdle(): void {
    const transaction = this.#transaction;
    if (transaction?.failure) void transaction.end();
    if (!transaction || transaction.failure) this.seats.release();
    this.#statement = undefined;
    this.#whenIdle?.();
  }
}
