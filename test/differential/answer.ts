import { Readable } from 'node:stream';
import type { Connection, FieldPacket, ResultSetHeader } from 'mysql2/promise';

export type Protocol = 'text' | 'binary';

export interface Case {
  readonly sql: string;
  /** For its `?`. The text protocol gets them as literals. */
  readonly parameters?: readonly (string | number | null)[];
  /** Row order counts. */
  readonly ordered?: boolean;
  /** Text counts only as far as a case-insensitive collation can tell, as any member may stand for its group. */
  readonly foldsText?: boolean;
  /** Parts of the answer that one server does not define either. */
  readonly ignores?: readonly string[];
  /** Several rows may be at fault, and any of their errors will do. */
  readonly anyError?: boolean;
  /** Servers cannot prepare it. */
  readonly textOnly?: boolean;
  /** What LOAD DATA LOCAL reads. */
  readonly file?: string;
}

const FAMILIES = {
  integer: [1, 2, 3, 8, 9],
  decimal: [0, 246],
  float: [4, 5],
  date: [10, 14],
  time: [11],
  datetime: [7, 12],
  year: [13],
  bit: [16],
  null: [6],
  text: [245],
};
const BINARY_COLLATION = 63;
const FLOAT_DIGITS = 10;

function familyOf({ columnType = 0, characterSet }: FieldPacket) {
  const family = Object.entries(FAMILIES).find(([, types]) => types.includes(columnType))?.[0];
  return family ?? (characterSet === BINARY_COLLATION ? 'bytes' : 'text');
}

function shown(value, family: string, foldsText = false) {
  if (value === null) return null;
  if (family === 'float') return String(Number(Number(String(value)).toPrecision(FLOAT_DIGITS)));
  if (Buffer.isBuffer(value) && (family === 'bytes' || family === 'bit')) return value.toString('hex');
  const text = typeof value === 'object' && !Buffer.isBuffer(value) ? JSON.stringify(value) : String(value);
  return foldsText && family === 'text' ? text.normalize('NFD').replace(/\p{M}/gu, '').toLowerCase().trimEnd() : text;
}

async function warningsOf(connection: Connection) {
  const [rows] = await connection.query({ sql: 'SHOW WARNINGS', rowsAsArray: true });
  return (rows as unknown[][]).map((row) => row.join(' ')).sort();
}

async function whole(
  connection: Connection,
  protocol: Protocol,
  { sql, parameters, ordered, foldsText, file, textOnly }: Case,
) {
  const options = { sql, rowsAsArray: true, infileStreamFactory: () => Readable.from([Buffer.from(file ?? '')]) };
  const [result, fields] =
    protocol === 'binary' && file === undefined && !textOnly
      ? await connection.execute(options, [...(parameters ?? [])]).finally(() => connection.unprepare(options))
      : await connection.query({ ...options, typeCast: (field) => field.buffer() }, parameters);
  if (!Array.isArray(result)) {
    const { affectedRows, info, insertId, warningStatus, serverStatus } = result as ResultSetHeader;
    const warnings = warningStatus > 0 ? await warningsOf(connection) : [];
    return {
      affectedRows,
      info,
      insertId,
      warnings,
      transactionFlags: serverStatus & 3,
    };
  }
  const types = fields.map(familyOf);
  const rows = (result as unknown[][]).map((row) =>
    JSON.stringify(row.map((value, i) => shown(value, types[i], foldsText))),
  );
  return { labels: fields.map(({ name }) => name), types, rows: ordered ? rows : rows.sort() };
}

/** All that a client can tell of one statement's outcome. */
export async function answerOf(connection: Connection, protocol: Protocol, statement: Case) {
  const answer = await whole(connection, protocol, statement).catch((error) => {
    if (!error.sqlState) throw error;
    if (statement.anyError && /^(01|2[23]|HY)/.test(error.sqlState) && error.errno < 1400) return { error: 'of a row' };
    return { error: error.errno, sqlState: error.sqlState, message: error.sqlMessage };
  });
  return Object.fromEntries(Object.entries(answer).filter(([part]) => !statement.ignores?.includes(part)));
}
