import { setTimeout as sleep } from 'node:timers/promises';
import type { SqlError } from '../errors/sql-error.js';
import type { NodeConnection } from '../nodes/node-connection.js';
import type { Connections } from './connections.js';
import { Interruption } from './interruption.js';

const FIRST_KILL_PAUSE_MS = 2;
const LONGEST_KILL_PAUSE_MS = 100;

/** A running statement, as seen by whoever wants to stop it. */
export class Statement extends Interruption {
  readonly #connections: NodeConnection[] = [];
  #sealed = false;
  #severed = false;
  #killing = false;
  #kills: Promise<unknown> | undefined;

  constructor(private readonly source: Connections) {
    super();
  }

  /** Notes a connection that it sends work on. */
  uses(connection: NodeConnection): void {
    this.#connections.push(connection);
    if (this.#severed) connection.destroy(this.reason);
  }

  /** Stops its work and keeps its connections. Resolves when the nodes have had the first KILL QUERY. */
  async stop(reason: SqlError): Promise<void> {
    if (!this.reason) this.raise(reason);
    if (!this.#killing) void this.#killUntilSealed();
    await this.#kills;
  }

  /** Stops its work by closing its connections, which loses their branches. */
  sever(reason: SqlError): void {
    this.raise(reason);
    if (this.#sealed) return;
    this.#severed = true;
    for (const connection of [...this.#connections]) connection.destroy(reason);
  }

  /** Call when the work is over. No kill is sent from then on, and none is in flight once the result has settled. */
  seal(): Promise<unknown> | undefined {
    this.#sealed = true;
    return this.#kills;
  }

  /** A kill ends one physical statement, and the next one in the pipeline starts. */
  async #killUntilSealed(): Promise<void> {
    this.#killing = true;
    for (let pause = FIRST_KILL_PAUSE_MS; !this.#sealed; pause = Math.min(pause * 1.2, LONGEST_KILL_PAUSE_MS)) {
      const busy = this.#connections.filter((connection) => !connection.idle && !connection.closed);
      this.#kills = Promise.all(busy.map((connection) => this.#kill(connection)));
      await this.#kills;
      await sleep(pause);
    }
  }

  async #kill(connection: NodeConnection): Promise<void> {
    // The kill may hit the statement's own cleanup, such as dropping a temporary table.
    this.source.retire(connection);
    try {
      await connection.node.killQuery(connection.threadId);
    } catch {
      // It may yet arrive, in the middle of a later statement.
      connection.destroy(this.reason);
    }
  }
}
