import type { ByteString, Charset } from '../charset/charset.js';
import { SqlError } from '../errors/sql-error.js';

const NEAR_CHARACTERS = 80;
const MAX_CHARACTER_BYTES = 4;

export function syntaxError(text: ByteString, position: number, charset: Charset): SqlError {
  const following = charset.decode(text.slice(position, position + NEAR_CHARACTERS * MAX_CHARACTER_BYTES));
  const near = Array.from(following.replace(/[\s;]+$/, ''))
    .slice(0, NEAR_CHARACTERS)
    .join('');
  return new SqlError(
    1064,
    '42000',
    'You have an error in your SQL syntax; check the manual that corresponds to your MySQL server version ' +
      `for the right syntax to use near '${near}' at line ${lineAt(text, position)}`,
  );
}

/** A server trims the statement first, so leading blank lines do not count. */
function lineAt(text: ByteString, position: number): number {
  let line = 1;
  for (let at = Math.max(text.search(/\S/), 0); at < position; at++) if (text.charCodeAt(at) === 0x0a) line++;
  return line;
}
