import { pino } from 'pino';
import { ColumnType } from '../../src/protocol/constants.js';

export const SETTINGS = {
  logger: pino({ level: 'silent' }),
  poolSize: 4,
  poolWaitMs: 20_000,
  nodeTimeoutMs: 20_000,
  metaSchema: 'floe_meta',
};

/** For `expect.poll`, on a machine that may be busy. */
export const PATIENCE = { timeout: 30_000, interval: 20 };

export function textParameter(value) {
  return { type: ColumnType.VAR_STRING, unsigned: false, value: value === null ? null : Buffer.from(value) };
}

/** The first row of a reply, as strings. */
export async function firstRow(connection, sql, more = {}) {
  const { rows } = await connection.query({ sql, ...more });
  return rows[0].map((cell) => cell?.toString('latin1') ?? null);
}
