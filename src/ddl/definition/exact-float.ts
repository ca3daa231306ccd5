import type { ByteString } from '../../charset/charset.js';
import type { ColumnDefinition } from '../../sql/ast/table-definition.js';
import { quoteIdentifier } from '../../sql/quote.js';
import type { Edit } from '../../sql/splice.js';
import type { NodeSession } from '../node-session.js';

/** A node prints a FLOAT's default to six digits. This edit gives it all of them, if that changes the value. */
export async function exactFloatEdits(
  session: NodeSession,
  tableSql: string,
  text: ByteString,
  { name, attributes }: ColumnDefinition,
): Promise<Edit[]> {
  const [value] = attributes.flatMap((each) => (each.kind === 'default' ? [each.value] : []));
  const printed = value ? Number(text.slice(value.start, value.end).replaceAll("'", '')) : Number.NaN;
  if (!value || Number.isNaN(printed) || printed === 0) return [];
  const column = quoteIdentifier(name.name);
  // DEFAULT() has a value only where there is a row, and the subquery fails the INSERT before it stores one.
  const probe = `(@_floe_default := DEFAULT(${column}) + 0e0) + (SELECT 1 UNION SELECT 2)`;
  await session.rows('SET @_floe_default = NULL');
  await session.rows(`INSERT INTO ${tableSql} (${column}) VALUES (${probe})`).catch(() => []);
  const exact = (await session.bytes('SELECT @_floe_default'))[0]?.[0];
  return !exact || Math.fround(printed) === Number(exact) ? [] : [{ start: value.start, end: value.end, text: exact }];
}
