import type { ByteString } from '../../charset/charset.js';
import { MAX_ACTIVE_COMMENTS, tooManyActiveComments } from '../limits.js';
import type { ParseOptions } from '../options.js';
import { syntaxError } from '../syntax-error.js';
import { Byte, endOfDigits, isQuote, isSpace, matchesAt } from './characters.js';
import { endOfBlock, endOfComment, FLOE_ONLY_VERSION, opensVersionedComment } from './comments.js';
import { endOfQuoted, UNCLOSED } from './quoted.js';

export interface StatementText {
  /** Holds no comment that a node would act on. Offsets are those of the input unless such a comment was cut out. */
  readonly text: ByteString;
  /** What follows `TDDL:` in each hint. */
  readonly hints: readonly ByteString[];
  /** The offset in the input of the statement's semicolon, or the input's length. */
  readonly end: number;
}

const TDDL_HINT = /\/[*!]\s*(?:\+\s*)?TDDL\s*:/iy;
const FIRST_MARIADB_VERSION = 100_000;

/** MySQL reads quotes inside an optimizer hint, so it may end one elsewhere, and SET_VAR changes the session. */
const UNSAFE_OPTIMIZER_HINT = /['"`\0]|SET_VAR|RESOURCE_GROUP/i;

/** The first statement of `sql`, with its versioned comments resolved and its hints taken out. */
export function firstStatementText(sql: ByteString, options: ParseOptions): StatementText {
  return new StatementScanner(sql, options).scan();
}

/** Whether the comment or `/!` hint that opens at `start` is more than blank space. */
export function opensActiveComment(sql: ByteString, start: number): boolean {
  return matchesAt(TDDL_HINT, sql, start) || opensVersionedComment(sql, start) || sql.startsWith('/*+', start);
}

class StatementScanner {
  readonly #hints: ByteString[] = [];
  #text = '';
  #copiedTo = 0;
  #activeComments = 0;
  /** The last byte of `#text`, kept apart because reading it would flatten the string each time. */
  #lastByte: number = Byte.SPACE;
  /** Inside a versioned comment whose text is kept. */
  #isOpen = false;

  constructor(
    private readonly sql: ByteString,
    private readonly options: ParseOptions,
  ) {}

  scan(): StatementText {
    const { sql, options } = this;
    const { isDoubleByte } = options.charset;
    let position = 0;
    while (position < sql.length) {
      const code = sql.charCodeAt(position);
      if (code === Byte.SEMICOLON) break;
      if (isQuote(code)) {
        const end = endOfQuoted(sql, position, options);
        position = end === UNCLOSED ? sql.length : end;
      } else if (code === Byte.SLASH) {
        position = this.#slash(position);
      } else if (code === Byte.HASH || code === Byte.MINUS) {
        position = Math.max(endOfComment(sql, position), position + 1);
      } else if (code === Byte.STAR && this.#isOpen && sql.charCodeAt(position + 1) === Byte.SLASH) {
        this.#isOpen = false;
        position = this.#cut(position, position + 2);
      } else {
        position += code >= Byte.FIRST_NON_ASCII && isDoubleByte?.(code, sql.charCodeAt(position + 1)) ? 2 : 1;
      }
    }
    if (this.#isOpen) throw syntaxError(sql, position, options.charset);
    return { text: this.#text + sql.slice(this.#copiedTo, position), hints: this.#hints, end: position };
  }

  #slash(start: number): number {
    const { sql } = this;
    if (opensActiveComment(sql, start) && ++this.#activeComments > MAX_ACTIVE_COMMENTS) throw tooManyActiveComments();
    if (opensVersionedComment(sql, start)) return this.#versioned(start);
    if (matchesAt(TDDL_HINT, sql, start)) {
      const end = this.#endOfBlock(start);
      this.#hints.push(sql.slice(TDDL_HINT.lastIndex, end - 2));
      return this.#cut(start, end);
    }
    if (sql.charCodeAt(start + 1) !== Byte.STAR) return start + 1;
    const end = this.#endOfBlock(start);
    const isUnsafe = sql.charCodeAt(start + 2) === Byte.PLUS && UNSAFE_OPTIMIZER_HINT.test(sql.slice(start, end));
    return isUnsafe ? this.#cut(start, end) : end;
  }

  #endOfBlock(start: number): number {
    const end = endOfBlock(this.sql, start);
    if (end === UNCLOSED) throw syntaxError(this.sql, start, this.options.charset);
    return end;
  }

  #versioned(start: number): number {
    const { sql } = this;
    const { versionId } = this.options;
    const isForMariaDb = sql.charCodeAt(start + 2) !== Byte.BANG;
    const digitsAt = start + (isForMariaDb ? 4 : 3);
    const digits = Math.min(endOfDigits(sql, digitsAt) - digitsAt, 6);
    const bodyAt = digits >= 5 ? digitsAt + digits : digitsAt;
    const version = Math.max(Number(sql.slice(digitsAt, bodyAt)), isForMariaDb ? FIRST_MARIADB_VERSION : 0);
    if (version > versionId && version !== FLOE_ONLY_VERSION)
      return this.#cut(start, this.#endOfSkipped(start, bodyAt));
    this.#isOpen = true;
    return this.#cut(start, bodyAt);
  }

  /** A comment for a later version may hold plain comments. */
  #endOfSkipped(start: number, bodyAt: number): number {
    const { sql } = this;
    let position = bodyAt;
    while (position < sql.length) {
      if (sql.startsWith('*/', position)) return position + 2;
      position = sql.startsWith('/*', position) ? this.#endOfBlock(position) : position + 1;
    }
    throw syntaxError(sql, start, this.options.charset);
  }

  /** Leaves a range out without joining its neighbours into one token, or turning two dashes into a comment. */
  #cut(start: number, end: number): number {
    const { sql } = this;
    if (start > this.#copiedTo) this.#lastByte = sql.charCodeAt(start - 1);
    const touches = !isSpace(this.#lastByte) && end < sql.length && !isSpace(sql.charCodeAt(end));
    const gap = this.#lastByte === Byte.MINUS ? '/**/ ' : touches ? ' ' : '';
    if (gap) this.#lastByte = Byte.SPACE;
    this.#text += sql.slice(this.#copiedTo, start) + gap;
    this.#copiedTo = end;
    return end;
  }
}
