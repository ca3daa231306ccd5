import { randomBytes } from 'node:crypto';
import type { RowDataPacket } from 'mysql2/promise';
import type { DataNode } from '../nodes/data-node.js';

/** One connection waiting for another's row lock, by thread id. */
export interface LockWait {
  readonly waiter: number;
  readonly blocker: number;
  /** Equal in two readings when the same transactions are waiting at the same lock. */
  readonly identity: string;
}

const WAITS: Readonly<Record<DataNode['flavor'], string>> = {
  mariadb: `SELECT requesting_trx_id AS waiter, blocking_trx_id AS blocker, requested_lock_id AS wanted
    FROM information_schema.innodb_lock_waits`,
  mysql: `SELECT requesting_engine_transaction_id AS waiter, blocking_engine_transaction_id AS blocker,
    requesting_engine_lock_id AS wanted FROM performance_schema.data_lock_waits`,
};

/**
 * InnoDB serves its list of transactions from a cache until nobody has read it for 0.1 s. A fresh list shows this very
 * query, so a stale one is recognised, and yields nothing.
 */
export function readLockWaits(node: DataNode): Promise<LockWait[]> {
  return node.withControl(async (connection) => {
    await connection.query('START TRANSACTION WITH CONSISTENT SNAPSHOT');
    const [transactions] = await connection.query<RowDataPacket[]>(
      `SELECT trx_id AS id, trx_mysql_thread_id AS thread, trx_query LIKE '%${randomBytes(8).toString('hex')}%' AS own
         FROM information_schema.innodb_trx`,
    );
    if (!transactions.some(({ own }) => Number(own) === 1)) return [];
    const threads = new Map(transactions.map(({ id, thread }) => [String(id), Number(thread)]));
    // MariaDB gives this id to every transaction that has taken no exclusive lock.
    threads.delete('0');
    const [waits] = await connection.query<RowDataPacket[]>(WAITS[node.flavor]);
    return waits.flatMap((wait) => {
      const waiter = threads.get(String(wait.waiter));
      const blocker = threads.get(String(wait.blocker));
      return waiter && blocker ? [{ waiter, blocker, identity: `${wait.waiter} ${wait.blocker} ${wait.wanted}` }] : [];
    });
  });
}
