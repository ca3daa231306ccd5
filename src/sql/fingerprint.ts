import type { ByteString } from '../charset/charset.js';
import { Byte, endOfDigits, endOfSpace, isDigit, isQuote, isSpace, isWordByte, matchesAt } from './lexer/characters.js';
import { endOfComment } from './lexer/comments.js';
import { endOfQuoted, UNCLOSED } from './lexer/quoted.js';
import { opensActiveComment } from './lexer/statement-text.js';
import type { ParseOptions } from './options.js';

export interface Fingerprint {
  /** The text with a mark for the type of each literal in its place. */
  readonly key: string;
  /** The start and the end of each of those literals. */
  readonly literals: number[];
}

/** Longer statements are rarely repeated, and their keys would crowd a cache. */
const MAX_FINGERPRINT_BYTES = 16_384;

// No statement that has a fingerprint holds such a byte outside quotes and comments.
const INTEGER_MARK = '\x01';
const DECIMAL_MARK = '\x02';
const STRING_MARK = '\x03';

const NO_TOKEN = -1;
const DATA_KEYWORD = /SELECT|INSERT|UPDATE|DELETE|REPLACE|WITH/iy;
const KEYWORD_BEFORE_VALUE = /(?:AND|OR|BETWEEN|LIKE|WHEN|THEN|ELSE|SELECT|WHERE)(?![\w$\x80-\xff])/iy;
const SYMBOLS_BEFORE_VALUE = '=<>(,+-*/%';

/**
 * Under the same options, two texts with one key parse to the same tree apart from the values of the listed literals:
 * unsigned integers, decimals and single-quoted strings. Only queries and writes have a fingerprint, and not those
 * with variables, hints, versioned comments, a second statement or anything else in doubt.
 */
export function fingerprint(sql: ByteString, options: ParseOptions): Fingerprint | undefined {
  if (sql.length > MAX_FINGERPRINT_BYTES) return undefined;
  const literals: number[] = [];
  let key = '';
  let copiedTo = 0;
  let previousStart = NO_TOKEN;
  for (let start = 0; start < sql.length; ) {
    const code = sql.charCodeAt(start);
    if (isSpace(code)) {
      start++;
      continue;
    }
    if (previousStart === NO_TOKEN && isWordByte(code) && !matchesAt(DATA_KEYWORD, sql, start)) return undefined;
    let end = start + 1;
    let mark = '';
    if (isDigit(code)) {
      end = endOfDigits(sql, start);
      mark = INTEGER_MARK;
      if (sql.charCodeAt(end) === Byte.DOT) {
        end = endOfDigits(sql, end + 1);
        mark = DECIMAL_MARK;
      }
      if (!standsApart(sql, start, end)) return undefined;
    } else if (isWordByte(code)) {
      end = endOfWord(sql, start, options);
    } else if (isQuote(code)) {
      end = endOfQuoted(sql, start, options);
      if (end === UNCLOSED) return undefined;
      if (code === Byte.QUOTE && precedesValue(sql, previousStart)) mark = STRING_MARK;
    } else if (code === Byte.SLASH || code === Byte.MINUS || code === Byte.HASH) {
      const commentEnd = endOfComment(sql, start);
      if (commentEnd === UNCLOSED || (code === Byte.SLASH && opensActiveComment(sql, start))) return undefined;
      if (commentEnd > start) {
        start = commentEnd;
        continue;
      }
    } else if (code === Byte.SEMICOLON) {
      if (endOfSpace(sql, end) < sql.length) return undefined;
    } else if (code < Byte.SPACE || code === Byte.AT || code === Byte.BACKSLASH) {
      return undefined;
    }
    if (mark) {
      key += sql.slice(copiedTo, start) + mark;
      literals.push(start, end);
      copiedTo = end;
    }
    previousStart = start;
    start = end;
  }
  return { key: key + sql.slice(copiedTo), literals };
}

/** Digits next to a dot or a letter may be part of a name, a float or a hexadecimal number. */
function standsApart(sql: ByteString, start: number, end: number): boolean {
  if (start > 0 && sql.charCodeAt(start - 1) === Byte.DOT) return false;
  return end === sql.length || !(isWordByte(sql.charCodeAt(end)) || sql.charCodeAt(end) === Byte.DOT);
}

function endOfWord(sql: ByteString, start: number, { charset }: ParseOptions): number {
  let end = start;
  while (end < sql.length) {
    const code = sql.charCodeAt(end);
    if (!isWordByte(code)) break;
    end += code >= Byte.FIRST_NON_ASCII && charset.isDoubleByte?.(code, sql.charCodeAt(end + 1)) ? 2 : 1;
  }
  return end;
}

/** After any other token a string may be an alias, a collation, a JSON path or the digits of `x'…'`. */
function precedesValue(sql: ByteString, start: number): boolean {
  if (start === NO_TOKEN) return false;
  const code = sql.charCodeAt(start);
  if (code === Byte.GREATER && (sql.startsWith('->', start - 1) || sql.startsWith('->>', start - 2))) return false;
  if (!isWordByte(code)) return SYMBOLS_BEFORE_VALUE.includes(sql.charAt(start));
  return sql.charCodeAt(start - 1) !== Byte.DOT && matchesAt(KEYWORD_BEFORE_VALUE, sql, start);
}
