import { createConnection } from 'mysql2/promise';
import { expect, vi } from 'vitest';
import { Client } from '../ddl/client.js';

/** Starts a statement and sees it wait for a lock. `result` is its rows, or its error number. */
export async function blocked({ connection }: Client, sql: string) {
  const result = connection.query({ sql, rowsAsArray: true }).then(
    ([rows]) => (Array.isArray(rows) ? rows : 'done'),
    (error) => error.errno,
  );
  const { host, port, user, password } = connection.config;
  const observer = new Client(await createConnection({ host, port, user, password }), '');
  const state = async () =>
    (await observer.records('SHOW PROCESSLIST')).find(({ Id }) => Id === connection.threadId).State;
  await vi
    .waitFor(async () => expect(await state(), sql).toMatch(/ lock$/), { timeout: 20_000, interval: 10 })
    .finally(() => observer.connection.end());
  return { result };
}
