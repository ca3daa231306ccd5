import type { ByteString } from '../charset/charset.js';
import type { Insert } from '../sql/ast/write.js';
import type { Respelling } from './expressions.js';

/** Turns `INSERT … VALUES ROW(1), ROW(2)` into `… VALUES (1), (2)`, which every node reads. */
export function rowConstructorRespellings({ source }: Insert, text: ByteString): Respelling[] {
  if (source.kind !== 'values' || !/\brow\b/i.test(text.slice(source.start, source.rows[0]?.start))) return [];
  return source.rows.map((row, index) => ({
    start: source.rows[index - 1]?.end ?? source.start,
    end: row.start,
    operands: [],
    write: () => (index === 0 ? 'VALUES ' : ', '),
  }));
}
