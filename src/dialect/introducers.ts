import type { ByteString, Charset } from '../charset/charset.js';
import type { Literal } from '../sql/ast/expression.js';
import type { Respelling } from './expressions.js';

/** What MariaDB stores unharmed after an introducer: printable ASCII other than a quote or a backslash. */
const HARMLESS = /^[ -&(-[\]-~]*$/;
/** A literal's span includes any parentheses around it. */
const INTRODUCER = /^([(\s]*)_\w+/;

/**
 * MySQL 8 prints each string of a stored expression as `_utf8mb4'é'`. MariaDB would store that as `'xC3xA9'`, so in a
 * definition such a string loses its introducer.
 */
export function introducerRespellings(literals: readonly Literal[], text: ByteString, client: Charset): Respelling[] {
  return literals.flatMap(({ charset, type, value, start, end }) => {
    const typed = text.slice(start, end);
    if (charset === undefined || !INTRODUCER.test(typed) || HARMLESS.test(value)) return [];
    const isRedundant = type === 'string' && charset.startsWith('utf8') && client.name === 'utf8mb4';
    const hex = `X'${Buffer.from(value, 'latin1').toString('hex')}'`;
    const converted = charset === 'binary' ? `(${hex})` : `(CONVERT(${hex} USING ${charset}))`;
    const sql = isRedundant ? typed.replace(INTRODUCER, '$1 ') : converted;
    return { start, end, operands: [], write: () => sql };
  });
}
