import type { ByteString } from '../../charset/charset.js';

export const Byte = {
  NUL: 0x00,
  NEWLINE: 0x0a,
  SPACE: 0x20,
  BANG: 0x21,
  DOUBLE_QUOTE: 0x22,
  HASH: 0x23,
  QUOTE: 0x27,
  STAR: 0x2a,
  PLUS: 0x2b,
  MINUS: 0x2d,
  DOT: 0x2e,
  SLASH: 0x2f,
  SEMICOLON: 0x3b,
  GREATER: 0x3e,
  AT: 0x40,
  BACKSLASH: 0x5c,
  BACKTICK: 0x60,
  DELETE: 0x7f,
  FIRST_NON_ASCII: 0x80,
} as const;

// Each test is false for NaN, which `charCodeAt` gives past the end of a text.

export function isSpace(code: number): boolean {
  return code === Byte.SPACE || (code >= 0x09 && code <= 0x0d);
}

export function isDigit(code: number): boolean {
  return code >= 0x30 && code <= 0x39;
}

export function isQuote(code: number): boolean {
  return code === Byte.QUOTE || code === Byte.DOUBLE_QUOTE || code === Byte.BACKTICK;
}

/** Letters, digits, `_`, `$` and everything outside ASCII. */
export function isWordByte(code: number): boolean {
  const lower = code | 0x20;
  return (lower >= 0x61 && lower <= 0x7a) || isDigit(code) || code === 0x5f || code === 0x24 || code >= 0x80;
}

/** The pattern must be sticky. After a match, its `lastIndex` is the match's end. */
export function matchesAt(pattern: RegExp, text: ByteString, start: number): boolean {
  pattern.lastIndex = start;
  return pattern.test(text);
}

export function endOfDigits(text: ByteString, start: number): number {
  let position = start;
  while (isDigit(text.charCodeAt(position))) position++;
  return position;
}

export function endOfSpace(text: ByteString, start: number): number {
  let position = start;
  while (position < text.length && isSpace(text.charCodeAt(position))) position++;
  return position;
}
