import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'vitest';
import type { Client } from '../ddl/client.js';

/** Starts a statement and sees it still unanswered a moment later. `result` is its rows, or its error number. */
export async function blocked(client: Client, sql: string) {
  const result = client.connection.query({ sql, rowsAsArray: true }).then(
    ([rows]) => (Array.isArray(rows) ? rows : 'done'),
    (error) => error.errno,
  );
  expect(await Promise.race([result, sleep(150, 'waiting')]), sql).toBe('waiting');
  return { result };
}
