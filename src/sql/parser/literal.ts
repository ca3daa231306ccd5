import type { ByteString } from '../../charset/charset.js';
import type { Literal, Parameter } from '../ast/expression.js';
import { unquote } from '../lexer/quoted.js';
import { MAX_PARAMETERS, tooManyParameters } from '../limits.js';
import type { Cursor } from './cursor.js';

const TEMPORAL_TYPES: ReadonlyMap<string, Literal['temporalType']> = new Map([
  ['DATE', 'date'],
  ['TIME', 'time'],
  ['TIMESTAMP', 'timestamp'],
]);

export function parseOptionalLiteral(cursor: Cursor): Literal | undefined {
  const { type, key, start, end } = cursor.token;
  switch (type) {
    case 'integer':
    case 'decimal':
    case 'float':
      return { kind: 'literal', type, value: cursor.textOf(cursor.take()), start, end };
    case 'string':
      return { kind: 'literal', type, value: takeStrings(cursor, start), start, end: cursor.end };
    case 'national-string': {
      const value = takeStrings(cursor, start + 1);
      return { kind: 'literal', type: 'string', value, charset: 'utf8mb3', start, end: cursor.end };
    }
    case 'hex':
    case 'bit':
      return { kind: 'literal', type, value: digitBytes(type, cursor.textOf(cursor.take())), start, end };
    case 'introducer':
      return parseIntroduced(cursor);
    case 'reserved':
      if (cursor.accept('NULL')) return { kind: 'literal', type: 'null', value: '', start, end };
      if (key !== 'TRUE' && key !== 'FALSE') return undefined;
      cursor.take();
      return { kind: 'literal', type: 'boolean', value: key === 'TRUE' ? '1' : '0', start, end };
    case 'word':
      return parseOptionalTemporal(cursor);
    default:
      return undefined;
  }
}

function takeStrings(cursor: Cursor, quoteAt: number): ByteString {
  const { text, options } = cursor;
  let value = unquote(text, { start: quoteAt, end: cursor.take().end }, options);
  while (cursor.token.type === 'string') value += unquote(text, cursor.take(), options);
  return value;
}

function digitBytes(type: 'hex' | 'bit', text: ByteString): ByteString {
  const digits = text.endsWith("'") ? text.slice(2, -1) : text.slice(2);
  if (type === 'hex') return Buffer.from(digits.length % 2 ? `0${digits}` : digits, 'hex').toString('latin1');
  const bytes = Buffer.alloc(Math.ceil(digits.length / 8));
  const padded = digits.padStart(bytes.length * 8, '0');
  for (let index = 0; index < bytes.length; index++) {
    bytes[index] = Number.parseInt(padded.slice(index * 8, index * 8 + 8), 2);
  }
  return bytes.toString('latin1');
}

function parseIntroduced(cursor: Cursor): Literal {
  const { start } = cursor;
  const charset = cursor.textOf(cursor.take()).slice(1).toLowerCase();
  const { type } = cursor.token;
  if (type !== 'string' && type !== 'hex' && type !== 'bit') return cursor.fail();
  const value = type === 'string' ? takeStrings(cursor, cursor.start) : digitBytes(type, cursor.textOf(cursor.take()));
  return { kind: 'literal', type, value, charset, start, end: cursor.end };
}

function parseOptionalTemporal(cursor: Cursor): Literal | undefined {
  const temporalType = TEMPORAL_TYPES.get(cursor.token.key);
  if (!temporalType || cursor.peek().type !== 'string') return undefined;
  const { start } = cursor.take();
  const value = unquote(cursor.text, cursor.take(), cursor.options);
  return { kind: 'literal', type: 'temporal', temporalType, value, start, end: cursor.end };
}

export function parseLiteral(cursor: Cursor): Literal {
  return parseOptionalLiteral(cursor) ?? cursor.fail();
}

/** A quoted, hexadecimal or bit string. */
export function parseStringLiteral(cursor: Cursor): Literal {
  const literal = parseLiteral(cursor);
  return ['string', 'hex', 'bit'].includes(literal.type) ? literal : cursor.fail(literal.start);
}

/** One quoted string, decoded. */
export function parseText(cursor: Cursor): string {
  if (cursor.token.type !== 'string') cursor.fail();
  return cursor.options.charset.decode(unquote(cursor.text, cursor.take(), cursor.options));
}

/** More digits than any count has. Converting a long run to a bigint would take quadratic time. */
const MAX_COUNT_DIGITS = 40;

export function parseBigInteger(cursor: Cursor): bigint {
  const { type, start, end } = cursor.token;
  return type === 'integer' && end - start <= MAX_COUNT_DIGITS ? BigInt(cursor.textOf(cursor.take())) : cursor.fail();
}

export function parseSignedBigInteger(cursor: Cursor): bigint {
  return cursor.acceptOneOf('-', '+') === '-' ? -parseBigInteger(cursor) : parseBigInteger(cursor);
}

export function parseInteger(cursor: Cursor): number {
  return Number(parseBigInteger(cursor));
}

export function parseParameter(cursor: Cursor): Parameter {
  if (!cursor.options.allowParameters) cursor.fail();
  if (cursor.parameterCount === MAX_PARAMETERS) throw tooManyParameters();
  const { start, end } = cursor.take();
  return { kind: 'parameter', index: cursor.parameterCount++, start, end };
}
