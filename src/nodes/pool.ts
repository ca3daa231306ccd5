import type { SqlError } from '../errors/sql-error.js';
import { NodeError, NodeUnavailableError, noFreeConnection } from './errors.js';
import type { NodeConnection } from './node-connection.js';

const TOO_MANY_CONNECTIONS = 1040;
/** A connection that nobody needed for a whole period is closed. */
export const TRIM_PERIOD_MS = 60_000;

export interface Poolable {
  readonly closed: boolean;
  readonly reusable: boolean;
  /** Undoes a pause that its last holder left. */
  resume?(): void;
  destroy(error?: SqlError): void;
}

export interface PoolOptions<T> {
  readonly nodeId: string;
  readonly size: number;
  readonly waitMs: number;
  open(signal: AbortSignal): Promise<T>;
}

export type PoolFigures = Readonly<Record<'lent' | 'idle' | 'awaited', number>>;

interface Waiter<T> {
  resolve(connection: T): void;
  reject(error: unknown): void;
}

/** Lends connections to one node, opening them on demand. Waiting is first come, first served, and limited. */
export class Pool<T extends Poolable = NodeConnection> {
  readonly #all = new Set<T>();
  /** The most recently used is last, and is lent first. */
  readonly #idle: T[] = [];
  /** Those that a session has kept. They leave room for others. */
  readonly #kept = new Set<T>();
  readonly #waiters = new Set<Waiter<T>>();
  readonly #opening = new Set<AbortController>();
  readonly #trimming = setInterval(() => this.#trim(), TRIM_PERIOD_MS).unref();
  #fewestIdle = 0;
  #outage: SqlError | undefined;
  #paused = false;

  constructor(private readonly options: PoolOptions<T>) {}

  get figures(): PoolFigures {
    return { lent: this.#all.size - this.#idle.length, idle: this.#idle.length, awaited: this.#waiters.size };
  }

  /** Whether a connection is on loan that its holder has not kept. */
  get busy(): boolean {
    return this.#all.size > this.#idle.length + this.#kept.size;
  }

  /** An idle connection, if there is one. */
  tryAcquire(): T | undefined {
    if (this.#paused) return undefined;
    for (let connection = this.#idle.pop(); connection; connection = this.#idle.pop()) {
      if (this.#idle.length < this.#fewestIdle) this.#fewestIdle = this.#idle.length;
      if (!connection.closed) return connection;
      this.#all.delete(connection);
    }
    return undefined;
  }

  async acquire(signal?: AbortSignal): Promise<T> {
    signal?.throwIfAborted();
    if (this.#outage) throw this.#outage;
    return this.tryAcquire() ?? this.#wait(signal);
  }

  /** Takes a lent connection out of the count until it is released. False if as many as the pool's size already are. */
  keep(connection: T): boolean {
    if (this.#kept.size >= this.options.size) return false;
    this.#kept.add(connection);
    this.#grow();
    return true;
  }

  /** Whether a lent connection may go to its next user without coming back first. */
  mayPassOn(connection: T): boolean {
    const isWanted = this.#paused || this.#waiters.size > 0 || this.#kept.has(connection);
    return !isWanted && connection.reusable && !connection.closed;
  }

  /** Takes back a connection, open or closed. */
  release(connection: T): void {
    connection.resume?.();
    const isSurplus = this.#kept.size > 0 && this.#kept.delete(connection) && this.#room() < this.#opening.size;
    if (connection.closed || !connection.reusable || isSurplus) {
      this.#discard(connection);
      this.#grow();
    } else if (this.#waiters.size === 0 || this.#paused) this.#idle.push(connection);
    else this.#firstWaiter()?.resolve(connection);
  }

  /** Lends nothing until `resume`. Those who ask meanwhile wait. */
  pause(): void {
    this.#paused = true;
  }

  resume(): void {
    this.#paused = false;
    while (this.#waiters.size > 0) {
      const connection = this.tryAcquire();
      if (!connection) break;
      this.release(connection);
    }
    this.#grow();
  }

  /** Fails the work of every connection, lent or not. Those who wait get new ones. */
  renew(error: SqlError): void {
    this.#idle.length = 0;
    for (const attempt of this.#opening) attempt.abort();
    this.#opening.clear();
    for (const connection of this.#all) this.#discard(connection, error);
    this.#grow();
  }

  /** Fails the work of every connection, lent or not, and all who wait or ask until `reopen`. */
  suspend(error: SqlError): void {
    this.#outage = error;
    for (const waiter of this.#waiters) waiter.reject(error);
    this.renew(error);
  }

  reopen(): void {
    this.#outage = undefined;
  }

  close(error: SqlError): void {
    clearInterval(this.#trimming);
    this.suspend(error);
  }

  #wait(signal: AbortSignal | undefined): Promise<T> {
    const { nodeId, waitMs } = this.options;
    return new Promise((resolve, reject) => {
      const leaveWith =
        <V>(settle: (value: V) => void) =>
        (value: V): void => {
          clearTimeout(timer);
          signal?.removeEventListener('abort', abort);
          this.#waiters.delete(waiter);
          settle(value);
        };
      const waiter: Waiter<T> = { resolve: leaveWith<T>(resolve), reject: leaveWith(reject) };
      const timer = setTimeout(() => waiter.reject(noFreeConnection(nodeId, waitMs)), waitMs);
      const abort = (): void => waiter.reject(signal?.reason);
      signal?.addEventListener('abort', abort);
      this.#waiters.add(waiter);
      this.#grow();
    });
  }

  #firstWaiter(): Waiter<T> | undefined {
    return this.#waiters.values().next().value;
  }

  #room(): number {
    return this.options.size - this.#all.size + this.#kept.size;
  }

  #grow(): void {
    if (this.#paused) return;
    while (this.#opening.size < Math.min(this.#waiters.size, this.#room())) void this.#openOne();
  }

  async #openOne(): Promise<void> {
    const attempt = new AbortController();
    this.#opening.add(attempt);
    try {
      const connection = await this.options.open(attempt.signal);
      if (!this.#opening.delete(attempt)) return connection.destroy();
      this.#all.add(connection);
      this.release(connection);
    } catch (error) {
      // A node that is full will still serve the waiters, on the connections that are out on loan.
      if (!this.#opening.delete(attempt) || (this.#all.size > 0 && isNodeFull(error))) return;
      if (!this.#paused) this.#firstWaiter()?.reject(error);
      this.#grow();
    }
  }

  #discard(connection: T, error?: SqlError): void {
    this.#all.delete(connection);
    this.#kept.delete(connection);
    connection.destroy(error);
  }

  #trim(): void {
    for (const connection of this.#idle.splice(0, this.#fewestIdle)) this.#discard(connection);
    this.#fewestIdle = this.#idle.length;
  }
}

function isNodeFull(error: unknown): boolean {
  const cause = error instanceof NodeUnavailableError ? error.cause : undefined;
  return cause instanceof NodeError && cause.code === TOO_MANY_CONNECTIONS;
}
