import type { ByteString } from '../../charset/charset.js';
import type { ParseOptions } from '../options.js';
import { Byte, endOfDigits, endOfSpace, isDigit, isQuote, isWordByte, matchesAt } from './characters.js';
import { endOfComment, opensDoubtfulComment, opensVersionedComment } from './comments.js';
import { INTRODUCERS, RESERVED_WORDS } from './keywords.js';
import { endOfQuoted, quotesIdentifier, UNCLOSED } from './quoted.js';
import type { Token, TokenType } from './token.js';

const LONG_SYMBOL = /<=>|<=|<>|<<|>=|>>|!=|&&|\|\||:=|->>|->/y;
const EXPONENT = /[eE][+-]?\d+/y;
const PREFIXED_NUMBER = /0x[\da-fA-F]+|0b[01]+/y;
const QUOTED_NUMBER = /[xX]'[\da-fA-F]*'|[bB]'[01]*'/y;
const LONGEST_KEYWORD = 64;
const MULTI_BYTE_CHARSET = /^(utf8|gb)/;
const NOT_A_LETTER = /[^\p{Lu}\p{Ll}\w$.]/u;

/** Cuts a text into tokens where a server would. Versioned comments must have been resolved. */
export class Lexer {
  /** The offset of a word that follows a dot or `@@`, and so is a name whatever it looks like. */
  #nameAt = -1;
  /** The offset of a dot that joins two names, and so does not start a number. */
  #separatorAt = -1;

  constructor(
    private readonly text: ByteString,
    private readonly options: ParseOptions,
    public position: number,
  ) {}

  next(): Token {
    const { text } = this;
    for (;;) {
      const start = endOfSpace(text, this.position);
      if (start >= text.length) return this.#token('end', start, start);
      const end = endOfComment(text, start);
      if (end === start) return this.#read(start);
      if (end === UNCLOSED || opensVersionedComment(text, start)) return this.#invalid(start);
      this.position = end;
    }
  }

  #token(type: TokenType, start: number, end: number, key = ''): Token {
    this.position = end;
    return { type, key, start, end };
  }

  #invalid(start: number): Token {
    return this.#token('invalid', start, this.text.length);
  }

  /** The offset after a sticky pattern's match at `start`, or `start`. */
  #endOf(pattern: RegExp, start: number): number {
    return matchesAt(pattern, this.text, start) ? pattern.lastIndex : start;
  }

  #read(start: number): Token {
    const code = this.text.charCodeAt(start);
    if (isDigit(code) && start !== this.#nameAt) return this.#numberOrWord(start);
    if (isWordByte(code)) return this.#word(start);
    if (isQuote(code))
      return this.#quoted(quotesIdentifier(code, this.options) ? 'quoted-name' : 'string', start, start);
    if (code === Byte.DOT) return this.#dot(start);
    if (code === Byte.AT) return this.#variable(start);
    return this.#symbol(start);
  }

  #quoted(type: TokenType, start: number, quoteAt: number): Token {
    const end = endOfQuoted(this.text, quoteAt, this.options);
    return end === UNCLOSED ? this.#invalid(start) : this.#token(type, start, end);
  }

  #symbol(start: number): Token {
    const { text } = this;
    const first = text.charAt(start);
    if (first === ',' || first === '(' || first === ')') return this.#token('symbol', start, start + 1, first);
    if (text.startsWith('\\N', start)) return this.#token('reserved', start, start + 2, 'NULL');
    if (opensDoubtfulComment(text, start)) return this.#invalid(start);
    const end = Math.max(this.#endOf(LONG_SYMBOL, start), start + 1);
    return this.#token('symbol', start, end, text.slice(start, end));
  }

  #dot(start: number): Token {
    if (start !== this.#separatorAt && isDigit(this.text.charCodeAt(start + 1))) return this.#fraction(start, start);
    this.#nameAt = start + 1;
    return this.#token('symbol', start, start + 1, '.');
  }

  #numberOrWord(start: number): Token {
    const { text } = this;
    const end = endOfDigits(text, start);
    const following = text.charCodeAt(end);
    if (following === Byte.DOT) return this.#fraction(start, end);
    if (!isWordByte(following)) return this.#token('integer', start, end);
    const floatEnd = this.#endOf(EXPONENT, end);
    if (floatEnd > end) return this.#token('float', start, floatEnd);
    const prefixedEnd = this.#endOf(PREFIXED_NUMBER, start);
    if (isWordByte(text.charCodeAt(prefixedEnd))) return this.#word(start);
    return this.#token(text[start + 1] === 'x' ? 'hex' : 'bit', start, prefixedEnd);
  }

  #fraction(start: number, dotAt: number): Token {
    const end = endOfDigits(this.text, dotAt + 1);
    const following = this.text.charAt(end);
    if (following !== 'e' && following !== 'E') return this.#token('decimal', start, end);
    const floatEnd = this.#endOf(EXPONENT, end);
    return floatEnd > end ? this.#token('float', start, floatEnd) : this.#invalid(start);
  }

  #word(start: number): Token {
    const { text } = this;
    const { isDoubleByte } = this.options.charset;
    let end = start;
    let isAscii = true;
    for (let code = text.charCodeAt(end); isWordByte(code); code = text.charCodeAt(++end)) {
      if (code < Byte.FIRST_NON_ASCII) continue;
      isAscii = false;
      if (isDoubleByte?.(code, text.charCodeAt(end + 1))) end++;
    }
    if (!isAscii && !this.#isOneWord(start, end)) return this.#invalid(start);

    const key =
      isAscii && start !== this.#nameAt && end - start <= LONGEST_KEYWORD ? text.slice(start, end).toUpperCase() : '';
    const following = text.charCodeAt(end);
    if (following === Byte.DOT && isWordByte(text.charCodeAt(end + 1))) return this.#qualifier(start, end, key);
    if (following === Byte.QUOTE && key === 'N') return this.#quoted('national-string', start, end);
    if (following === Byte.QUOTE && (key === 'X' || key === 'B')) return this.#quotedNumber(start, key);
    if (key.startsWith('_') && INTRODUCERS.has(key.slice(1))) return this.#token('introducer', start, end);
    return this.#token(RESERVED_WORDS.has(key) ? 'reserved' : 'word', start, end, key);
  }

  #qualifier(start: number, end: number, key: string): Token {
    // Servers disagree on whether `SELECT.5` is a keyword and a number, or two names.
    if (RESERVED_WORDS.has(key) && isDigit(this.text.charCodeAt(end + 1))) return this.#invalid(start);
    this.#separatorAt = end;
    return this.#token('word', start, end);
  }

  /** In a one-byte character set, a server ends a word at any byte that is no letter, such as a no-break space. */
  #isOneWord(start: number, end: number): boolean {
    const { charset } = this.options;
    return MULTI_BYTE_CHARSET.test(charset.name) || !NOT_A_LETTER.test(charset.decode(this.text.slice(start, end)));
  }

  #quotedNumber(start: number, prefix: 'X' | 'B'): Token {
    const end = this.#endOf(QUOTED_NUMBER, start);
    const hasHalfByte = prefix === 'X' && (end - start - "x''".length) % 2 !== 0;
    return end === start || hasHalfByte
      ? this.#invalid(start)
      : this.#token(prefix === 'X' ? 'hex' : 'bit', start, end);
  }

  #variable(start: number): Token {
    const { text } = this;
    const second = text.charCodeAt(start + 1);
    if (second === Byte.AT) {
      this.#nameAt = start + 2;
      return this.#token('symbol', start, start + 2, '@@');
    }
    if (isQuote(second)) return this.#quoted('at-name', start, start + 1);
    let end = start + 1;
    for (let code = second; isWordByte(code) || code === Byte.DOT; code = text.charCodeAt(++end)) {
      // Here a server goes byte by byte, and would stop in the middle of such a character.
      if (this.options.charset.isDoubleByte && code >= Byte.FIRST_NON_ASCII && code <= 0xa0)
        return this.#invalid(start);
    }
    return this.#isOneWord(start + 1, end) ? this.#token('at-name', start, end) : this.#invalid(start);
  }
}
