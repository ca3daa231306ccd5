import type { NodeConnection } from '../nodes/node-connection.js';

/** Where a session gets its connection to a node. */
export interface Lender {
  tryAcquire(): NodeConnection | undefined;
  acquire(): Promise<NodeConnection>;
  release(connection: NodeConnection): void;
  mayPassOn(connection: NodeConnection): boolean;
}

/** A connection that one session keeps between its statements. It is on loan when the pin is made. */
export class Pin implements Lender {
  #isLent = true;
  readonly #waiters: ((connection: NodeConnection) => void)[] = [];

  constructor(readonly connection: NodeConnection) {}

  tryAcquire(): NodeConnection | undefined {
    if (this.#isLent) return undefined;
    this.#isLent = true;
    return this.connection;
  }

  /** The wait is for the previous statement's rollback, which its client did not wait for. */
  async acquire(): Promise<NodeConnection> {
    return this.tryAcquire() ?? new Promise((resolve) => this.#waiters.push(resolve));
  }

  mayPassOn(): boolean {
    return false;
  }

  release(): void {
    this.connection.resume();
    const next = this.#waiters.shift();
    if (next) next(this.connection);
    else this.#isLent = false;
  }
}
