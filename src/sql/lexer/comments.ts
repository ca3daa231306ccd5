import type { ByteString } from '../../charset/charset.js';
import { Byte } from './characters.js';
import { UNCLOSED } from './quoted.js';

/** Floe runs a comment for this version, MySQL and MariaDB skip it, and their clients pass it on. Dumps use it. */
export const FLOE_ONLY_VERSION = 98_527;

/** The offset after the comment that opens at `start`: `start` itself if none does, or UNCLOSED. */
export function endOfComment(text: ByteString, start: number): number {
  const code = text.charCodeAt(start);
  if (code === Byte.SLASH) return text.charCodeAt(start + 1) === Byte.STAR ? endOfBlock(text, start) : start;
  return code === Byte.HASH || (code === Byte.MINUS && opensDashComment(text, start)) ? endOfLine(text, start) : start;
}

export function endOfBlock(text: ByteString, start: number): number {
  const close = text.indexOf('*/', start + 2);
  return close < 0 ? UNCLOSED : close + 2;
}

/** A comment whose text a server may run. */
export function opensVersionedComment(text: ByteString, start: number): boolean {
  return text.startsWith('/*!', start) || text.startsWith('/*M!', start);
}

/** Whether such dashes open a comment depends on a server's own tables for the character set. */
export function opensDoubtfulComment(text: ByteString, start: number): boolean {
  return text.startsWith('--', start) && text.charCodeAt(start + 2) >= Byte.FIRST_NON_ASCII;
}

function opensDashComment(text: ByteString, start: number): boolean {
  if (text.charCodeAt(start + 1) !== Byte.MINUS) return false;
  const third = text.charCodeAt(start + 2);
  return start + 2 === text.length || third <= Byte.SPACE || third === Byte.DELETE;
}

function endOfLine(text: ByteString, start: number): number {
  let position = start;
  for (; position < text.length; position++) {
    const code = text.charCodeAt(position);
    if (code === Byte.NEWLINE || code === Byte.NUL) break;
  }
  return position;
}
