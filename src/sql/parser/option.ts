import { unsupported } from '../../errors/sql-error.js';
import type { Option } from '../ast/table-definition.js';
import { wordSet } from '../lexer/keywords.js';
import type { Cursor } from './cursor.js';
import { acceptCharsetKeyword, isNameOrString, takeName } from './name.js';

const DATABASE_OPTIONS = wordSet(`
  COMMENT ENCRYPTION MODE
  ENABLE_ASYNC_DDL ENABLE_RANDOM_PHY_TABLE_NAME MAX_TABLE_PARTITIONS_PER_DB PURE_ASYNC_DDL_MODE`);

const TABLE_OPTIONS = wordSet(`
  AUTOEXTEND_SIZE AUTO_INCREMENT AVG_ROW_LENGTH CHECKSUM COMMENT COMPRESSION DELAY_KEY_WRITE ENCRYPTED ENCRYPTION
  ENCRYPTION_KEY_ID ENGINE ENGINE_ATTRIBUTE IETF_QUOTES INSERT_METHOD KEY_BLOCK_SIZE MAX_ROWS MIN_ROWS PACK_KEYS
  PAGE_CHECKSUM PAGE_COMPRESSED PAGE_COMPRESSION_LEVEL PASSWORD ROW_FORMAT SECONDARY_ENGINE SECONDARY_ENGINE_ATTRIBUTE
  STATS_AUTO_RECALC STATS_PERSISTENT STATS_SAMPLE_PAGES STORAGE TABLE_CHECKSUM TRANSACTIONAL`);

/** These would reach a node's files, its other tables or other servers, or belong to AUTO mode. */
const REFUSED_TABLE_OPTIONS = wordSet('CONNECTION TABLESPACE UNION TABLEGROUP JOINGROUP LOCALITY');

function atCharsetOption(cursor: Cursor): boolean {
  return cursor.atOneOf('DEFAULT', 'CHARSET', 'CHARACTER', 'CHAR', 'COLLATE');
}

export function atDatabaseOption(cursor: Cursor): boolean {
  return atCharsetOption(cursor) || DATABASE_OPTIONS.has(cursor.token.key);
}

export function parseDatabaseOptions(cursor: Cursor): Option[] {
  const options: Option[] = [];
  while (atDatabaseOption(cursor)) options.push(parseOption(cursor));
  return options;
}

export function atTableOption(cursor: Cursor): boolean {
  const { type, key } = cursor.token;
  if (REFUSED_TABLE_OPTIONS.has(key)) throw unsupported(`the table option ${key}`);
  if (cursor.atOneOf('DATA', 'INDEX') && cursor.peek().key === 'DIRECTORY') throw unsupported(`${key} DIRECTORY`);
  if (cursor.atAll('WITH', 'SYSTEM')) throw unsupported('system-versioned tables');
  // MariaDB prints the options that an engine defines in backticks.
  if (type === 'quoted-name') return TABLE_OPTIONS.has(cursor.textOf(cursor.token).slice(1, -1).toUpperCase());
  return atCharsetOption(cursor) || TABLE_OPTIONS.has(key);
}

export function parseOption(cursor: Cursor): Option {
  const { start } = cursor;
  if (cursor.accept('DEFAULT') && !cursor.atOneOf('CHARSET', 'CHARACTER', 'CHAR', 'COLLATE', 'ENCRYPTION'))
    cursor.fail();
  if (cursor.atOneOf('CHARACTER', 'CHAR') && cursor.peek().key !== 'SET') cursor.fail(cursor.peek().start);
  const name = acceptCharsetKeyword(cursor) ? 'CHARSET' : takeName(cursor).name.toUpperCase();
  cursor.accept('=');
  const { token } = cursor;
  const isValue = isNameOrString(token) || ['integer', 'decimal', 'hex'].includes(token.type);
  if (
    name === 'COMMENT'
      ? token.type !== 'string'
      : !isValue && !cursor.atOneOf('DEFAULT', 'BINARY', 'NULL', 'ON', 'TRUE', 'FALSE')
  ) {
    cursor.fail();
  }
  return {
    name,
    value: takeName(cursor).name,
    valueSpan: { start: token.start, end: token.end },
    start,
    end: token.end,
  };
}
