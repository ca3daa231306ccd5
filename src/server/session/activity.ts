import type { ByteString } from '../../charset/charset.js';
import type { SqlError } from '../../errors/sql-error.js';

export const REPLICATION = 'Binlog Dump';

/** What a session is doing, and since when. */
export class Activity {
  since = Date.now();
  /** Undefined between commands. */
  sql: ByteString | undefined;
  timeLimitMs = 0;
  /** Why the running statement has been told to stop. */
  stopReason: SqlError | undefined;
  /** Set by a statement that waits without a promise. */
  onStop: ((reason: SqlError) => void) | undefined;
  #controller: AbortController | undefined;

  get signal(): AbortSignal {
    this.#controller ??= new AbortController();
    if (this.stopReason) this.#controller.abort(this.stopReason);
    return this.#controller.signal;
  }

  get isReplicating(): boolean {
    return this.sql === REPLICATION;
  }

  begin(sql: ByteString, timeLimitMs: number): void {
    this.since = Date.now();
    this.sql = sql;
    this.timeLimitMs = timeLimitMs;
    this.stopReason = undefined;
    this.#controller = undefined;
  }

  end(): void {
    this.since = Date.now();
    this.sql = undefined;
    this.onStop = undefined;
  }

  stop(reason: SqlError): void {
    this.stopReason ??= reason;
    this.#controller?.abort(reason);
    this.onStop?.(reason);
  }
}
