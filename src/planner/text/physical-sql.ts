import type { Shard } from '../../catalog/schema.js';
import type { ByteString } from '../../charset/charset.js';
import type { BoundParameter } from '../../protocol/messages.js';
import { quoteIdentifier } from '../../sql/quote.js';

/**
 * Statement bytes in which each `?` is a pair of characters above the byte range that holds the parameter's number,
 * so that parts of a statement can be cut, repeated and reordered and still find their values.
 */
export type PhysicalSql = ByteString;

const FIRST_MARK = 0x100;
const MARKS = /[\u0100-\u01ff]{2}/g;

export function slotMark(index: number): string {
  return String.fromCharCode(FIRST_MARK + (index >> 8), FIRST_MARK + (index & 0xff));
}

function slotOf(mark: string): number {
  return ((mark.charCodeAt(0) - FIRST_MARK) << 8) | (mark.charCodeAt(1) - FIRST_MARK);
}

export function splitAtMarks(sql: PhysicalSql): ByteString[] {
  return sql.split(MARKS);
}

export function withQuestionMarks(sql: PhysicalSql): ByteString {
  return sql.replace(MARKS, '?');
}

export function parametersOf(sql: PhysicalSql, values: readonly BoundParameter[]): BoundParameter[] {
  return (sql.match(MARKS) ?? []).flatMap((mark) => values[slotOf(mark)] ?? []);
}

export function physicalName({ group, physicalTable }: Shard): string {
  return `${quoteIdentifier(group.physicalDatabase)}.${quoteIdentifier(physicalTable)}`;
}
