import type { ByteString } from '../../charset/charset.js';
import type { ParseOptions } from '../options.js';
import { Byte, endOfDigits, endOfSpace } from './characters.js';
import { endOfQuoted, UNCLOSED } from './quoted.js';

/**
 * The offset after a row such as `(1, -2.5, 'a', NULL)` that opens at `start`, found without making tokens. Undefined
 * for a row that holds anything else.
 */
export function endOfPlainRow(text: ByteString, start: number, options: ParseOptions): number | undefined {
  if (text[start] !== '(') return undefined;
  let position = start;
  do {
    const end = endOfPlainValue(text, endOfSpace(text, position + 1), options);
    if (end === undefined) return undefined;
    position = endOfSpace(text, end);
  } while (text[position] === ',');
  return text[position] === ')' ? position + 1 : undefined;
}

function endOfPlainValue(text: ByteString, start: number, options: ParseOptions): number | undefined {
  const code = text.charCodeAt(start);
  if (code === Byte.QUOTE) {
    const end = endOfQuoted(text, start, options);
    return end === UNCLOSED ? undefined : end;
  }
  const digitsAt = code === Byte.MINUS ? start + 1 : start;
  const end = endOfDigits(text, digitsAt);
  if (end > digitsAt) return text.charCodeAt(end) === Byte.DOT ? endOfDigits(text, end + 1) : end;
  return text.startsWith('NULL', start) ? start + 'NULL'.length : undefined;
}
