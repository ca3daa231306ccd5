import type { ByteString } from '../../charset/charset.js';
import type { Span } from '../ast/expression.js';
import type { ParseOptions } from '../options.js';
import { Byte } from './characters.js';

export const UNCLOSED = -1;

const ESCAPES: ReadonlyMap<number, number> = new Map(
  Object.entries({ 0: '\0', b: '\b', n: '\n', r: '\r', t: '\t', Z: '\x1a' }).map(([letter, meaning]) => [
    letter.charCodeAt(0),
    meaning.charCodeAt(0),
  ]),
);

/** `\%` and `\_` keep their backslash, for LIKE. */
const WILDCARDS = [0x25, 0x5f];

export function quotesIdentifier(quote: number, { mode }: ParseOptions): boolean {
  return quote === Byte.BACKTICK || (quote === Byte.DOUBLE_QUOTE && mode.ansiQuotes);
}

function hasEscapes(quote: number, options: ParseOptions): boolean {
  return !options.mode.noBackslashEscapes && !quotesIdentifier(quote, options);
}

/** The offset after the string or quoted identifier that opens at `start`, or UNCLOSED. */
export function endOfQuoted(text: ByteString, start: number, options: ParseOptions): number {
  const quote = text.charCodeAt(start);
  const escapes = hasEscapes(quote, options);
  const { isDoubleByte } = options.charset;
  for (let position = start + 1; position < text.length; position++) {
    const code = text.charCodeAt(position);
    if (code === quote) {
      if (text.charCodeAt(++position) !== quote) return position;
    } else if (code === Byte.BACKSLASH) {
      if (escapes) position++;
    } else if (code >= Byte.FIRST_NON_ASCII && isDoubleByte?.(code, text.charCodeAt(position + 1))) {
      position++;
    }
  }
  return UNCLOSED;
}

/** The bytes that a string or quoted identifier stands for. */
export function unquote(text: ByteString, { start, end }: Span, options: ParseOptions): ByteString {
  const quote = text.charCodeAt(start);
  const escapes = hasEscapes(quote, options);
  const body = text.slice(start + 1, end - 1);
  if (!body.includes(text.charAt(start)) && !(escapes && body.includes('\\'))) return body;

  const { isDoubleByte } = options.charset;
  const bytes = Buffer.allocUnsafe(body.length);
  let length = 0;
  for (let position = 0; position < body.length; position++) {
    let code = body.charCodeAt(position);
    if (code === quote) {
      position++;
    } else if (code === Byte.BACKSLASH && escapes) {
      const escaped = body.charCodeAt(++position);
      if (WILDCARDS.includes(escaped)) bytes[length++] = code;
      code = ESCAPES.get(escaped) ?? escaped;
    } else if (isDoubleByte?.(code, body.charCodeAt(position + 1))) {
      bytes[length++] = code;
      code = body.charCodeAt(++position);
    }
    bytes[length++] = code;
  }
  return bytes.toString('latin1', 0, length);
}
