import type { Column } from '../../catalog/schema.js';
import { type ByteString, type Charset, findCharset, isAscii } from '../../charset/charset.js';
import { ColumnType } from '../../protocol/constants.js';
import type { BoundParameter } from '../../protocol/messages.js';
import type { Constant } from '../../sharding/constant.js';
import type { Expression, Literal } from '../../sql/ast/expression.js';
import type { PlanContext } from '../context.js';
import { withoutPlus } from './binding.js';

type Typed = Pick<Column, 'family'>;

export const NULL_CONSTANT: Constant = { kind: 'null' };

const TEMPORAL_FAMILIES: ReadonlySet<string> = new Set(['date', 'datetime', 'timestamp']);

/** The value of an expression that is stored in, or compared with, a column; undefined unless it is certain. */
export function constantFor(column: Typed, expression: Expression, context: PlanContext): Constant | undefined {
  const bare = withoutPlus(expression);
  switch (bare.kind) {
    case 'literal': {
      const literal = context.literalNow ? context.literalNow(bare) : bare;
      return literal && literalConstant(column, literal, context);
    }
    case 'parameter': {
      const parameter = context.parameters?.[bare.index];
      return parameter && parameterConstant(column, parameter, context);
    }
    case 'unary':
      return bare.operator === '-' && withoutPlus(bare.operand).kind === 'literal'
        ? negated(constantFor(column, bare.operand, context))
        : undefined;
    case 'call':
    case 'system-variable':
      return context.sessionValue(bare)?.constant;
    case 'user-variable':
      return context.userVariable(bare.name).constant;
    default:
      return undefined;
  }
}

function negated(constant: Constant | undefined): Constant | undefined {
  if (constant?.kind === 'approximate') return { kind: 'approximate', value: -constant.value };
  if (constant?.kind !== 'exact' || /^[0.]*$/.test(constant.text)) return undefined;
  return { kind: 'exact', text: `-${constant.text}` };
}

function literalConstant(column: Typed, literal: Literal, context: PlanContext): Constant | undefined {
  const { type, value, charset } = literal;
  switch (type) {
    case 'null':
      return NULL_CONSTANT;
    case 'boolean':
    case 'integer':
    case 'decimal':
      return { kind: 'exact', text: value };
    case 'float':
      return { kind: 'approximate', value: Number(value) };
    case 'temporal':
      return literal.temporalType !== 'time' && TEMPORAL_FAMILIES.has(column.family)
        ? { kind: 'text', value }
        : undefined;
    case 'string':
    case 'hex':
    case 'bit':
      if (charset) return stringConstant(column, value, findCharset(charset));
      return type === 'string' ? clientString(column, value, context) : bytesConstant(column, value);
  }
}

export function clientString(column: Typed, bytes: ByteString, context: PlanContext): Constant | undefined {
  const { charset } = context.parseOptions;
  return context.literalsKeepTheirText || isAscii(bytes) ? stringConstant(column, bytes, charset) : undefined;
}

export function stringConstant(column: Typed, bytes: ByteString, charset: Charset | undefined): Constant | undefined {
  if (!charset) return undefined;
  if (charset.name === 'binary' || column.family === 'binary') return bytesConstant(column, bytes);
  const value = charset.decode(bytes);
  return value === bytes || charset.encode(value) === bytes ? { kind: 'text', value } : undefined;
}

function bytesConstant(column: Typed, bytes: ByteString): Constant | undefined {
  return column.family === 'binary' ? { kind: 'bytes', value: Buffer.from(bytes, 'latin1') } : undefined;
}

export function parameterConstant(
  column: Typed,
  parameter: BoundParameter,
  context: PlanContext,
): Constant | undefined {
  const { type, unsigned, value } = parameter;
  if (value === null) return NULL_CONSTANT;
  switch (type) {
    case ColumnType.TINY:
    case ColumnType.SHORT:
    case ColumnType.LONG:
      return {
        kind: 'exact',
        text: String(unsigned ? value.readUIntLE(0, value.length) : value.readIntLE(0, value.length)),
      };
    case ColumnType.LONGLONG:
      if (value.readUInt32LE(4) === 0) return { kind: 'exact', text: String(value.readUInt32LE(0)) };
      return { kind: 'exact', text: String(unsigned ? value.readBigUInt64LE() : value.readBigInt64LE()) };
    case ColumnType.DOUBLE:
      return Number.isFinite(value.readDoubleLE()) ? { kind: 'approximate', value: value.readDoubleLE() } : undefined;
    case ColumnType.NEWDECIMAL: {
      const text = value.toString('latin1');
      return /^-?\d+(\.\d+)?$/.test(text) ? { kind: 'exact', text } : undefined;
    }
    case ColumnType.VARCHAR:
    case ColumnType.VAR_STRING:
    case ColumnType.STRING:
      return clientString(column, value.toString('latin1'), context);
    case ColumnType.TINY_BLOB:
    case ColumnType.BLOB:
    case ColumnType.MEDIUM_BLOB:
    case ColumnType.LONG_BLOB:
      return bytesConstant(column, value.toString('latin1'));
    case ColumnType.DATE:
    case ColumnType.DATETIME:
    case ColumnType.TIMESTAMP:
      return TEMPORAL_FAMILIES.has(column.family) ? temporalConstant(value, type === ColumnType.DATE) : undefined;
    default:
      return undefined;
  }
}

function temporalConstant(value: Buffer, dateOnly: boolean): Constant | undefined {
  if (![4, 7, 11].includes(value.length)) return undefined;
  const part = (offset: number, bytes: number, digits: number): string =>
    String(offset < value.length ? value.readUIntLE(offset, bytes) : 0).padStart(digits, '0');
  const date = `${part(0, 2, 4)}-${part(2, 1, 2)}-${part(3, 1, 2)}`;
  const time = `${part(4, 1, 2)}:${part(5, 1, 2)}:${part(6, 1, 2)}.${part(7, 4, 6)}`;
  return { kind: 'text', value: dateOnly ? date : `${date} ${time}` };
}

/** The value of a LIMIT operand, or undefined when only a node can judge it. */
export function rowCount(expression: Expression, context: PlanContext): number | undefined {
  const constant = constantFor({ family: 'integer' }, expression, context);
  const text =
    constant?.kind === 'exact' ? constant.text : constant && 'value' in constant ? String(constant.value) : '';
  return /^\d{1,20}$/.test(text) && BigInt(text) < 2n ** 64n ? Math.min(Number(text), 2 ** 51) : undefined;
}
