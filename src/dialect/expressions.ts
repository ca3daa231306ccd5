import type { ByteString } from '../charset/charset.js';
import { SqlError, unsupported } from '../errors/sql-error.js';
import type { Call, Expression, Span } from '../sql/ast/expression.js';
import { findAll } from '../sql/find-all.js';
import { type Edit, splice } from '../sql/splice.js';
import { collationOn } from './collations.js';
import type { DialectTarget } from './target.js';

/** How to write one expression for MariaDB. Each operand is used once, so that parameters keep their numbers. */
export interface Respelling extends Span {
  /** In text order. */
  readonly operands: readonly Span[];
  write(...operands: ByteString[]): ByteString;
}

const MATCH_FLAGS: Readonly<Record<string, string>> = { c: '(?-i)', i: '(?i)', m: '(?m)', n: '(?s)', u: '' };
const UUID_PATTERN =
  '^([0-9a-f]{32}|[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}|[{][0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}[}])$';

/** A replacement text for REGEXP_REPLACE, in hexadecimal since its backslashes would depend on `sql_mode`. */
function groups(order: string): string {
  return `CONVERT(X'${Buffer.from(order.replace(/\d/g, '\\$&')).toString('hex')}' USING ascii)`;
}

function constantArgument({ name, args }: Call, position: number): string | undefined {
  const argument = args[position];
  if (argument && argument.kind !== 'literal') throw unsupported(`${name}() with a last argument that is no literal`);
  return argument?.value;
}

function matchFlags(call: Call): string {
  const flags = [...(constantArgument(call, 2) ?? '')].map((flag) => MATCH_FLAGS[flag]);
  if (flags.includes(undefined)) throw new SqlError(1210, 'HY000', 'Incorrect arguments to regexp_like');
  return flags.join('');
}

function swapsTime(call: Call): boolean {
  return Number(constantArgument(call, 1) ?? 0) !== 0;
}

function callRespelling(call: Call, mustAggregate: boolean): Pick<Respelling, 'operands' | 'write'> | undefined {
  const { name, args } = call;
  const taking = (
    count: number,
    optional: number,
    write: Respelling['write'],
  ): Pick<Respelling, 'operands' | 'write'> => {
    if (args.length >= count && args.length <= count + optional) return { operands: args.slice(0, count), write };
    throw new SqlError(1582, '42000', `Incorrect parameter count in the call to native function '${name}'`);
  };
  switch (name) {
    case 'ANY_VALUE':
      return taking(1, 0, (value) => (mustAggregate ? `MIN(${value})` : value));
    case 'REGEXP_LIKE':
      return taking(2, 1, (text, pattern) => `(${text}) REGEXP CONCAT(_ascii'${matchFlags(call)}', ${pattern})`);
    case 'IS_UUID':
      return taking(1, 0, (text) => `(${text}) REGEXP '(?i)${UUID_PATTERN}'`);
    case 'UUID_TO_BIN':
      return taking(1, 1, (text) => {
        const digits = `REGEXP_REPLACE(${text}, '[-{}]', '')`;
        return `UNHEX(${swapsTime(call) ? `REGEXP_REPLACE(${digits}, '^(.{8})(.{4})(.{4})', ${groups('321')})` : digits})`;
      });
    case 'BIN_TO_UUID':
      return taking(1, 1, (bytes) => {
        const [head, order] = swapsTime(call) ? ['(.{4})(.{4})(.{8})', '3-2-1-4-'] : ['(.{8})(.{4})(.{4})', '1-2-3-4-'];
        return `REGEXP_REPLACE(LOWER(HEX(${bytes})), '^${head}(.{4})', ${groups(order)})`;
      });
    default:
      return undefined;
  }
}

function respellingOf(
  expression: Expression,
  target: DialectTarget,
  mustAggregate: (call: Call) => boolean,
): Pick<Respelling, 'operands' | 'write'> | undefined {
  switch (expression.kind) {
    case 'call':
      return expression.database
        ? undefined
        : callRespelling(expression, expression.name === 'ANY_VALUE' && mustAggregate(expression));
    case 'cast':
      if (expression.type === 'REAL')
        return { operands: [expression.operand], write: (value) => `CAST(${value} AS DOUBLE)` };
      return expression.type === 'JSON'
        ? { operands: [expression.operand], write: (value) => `JSON_EXTRACT(${value}, '$')` }
        : undefined;
    case 'collate': {
      const name = collationOn(target, expression.collation.name);
      return name === expression.collation.name
        ? undefined
        : { operands: [expression.operand], write: (text) => `${text} COLLATE ${name}` };
    }
    case 'binary': {
      const { operator, left, right } = expression;
      const operands = [left, right];
      if (operator === '->') return { operands, write: (json, path) => `JSON_EXTRACT(${json}, ${path})` };
      if (operator === '->>')
        return { operands, write: (json, path) => `JSON_UNQUOTE(JSON_EXTRACT(${json}, ${path}))` };
      if (operator !== 'member of') return undefined;
      if (operands.every((side) => findAll(side, 'parameter').length > 0))
        throw unsupported('MEMBER OF with parameters on both sides');
      return {
        operands,
        write: (value, array) => `JSON_CONTAINS(JSON_MERGE_PRESERVE('[]', ${array}), JSON_ARRAY(${value}))`,
      };
    }
    default:
      return undefined;
  }
}

/** `mustAggregate` tells whether ONLY_FULL_GROUP_BY would refuse a bare column in place of this ANY_VALUE. */
export function expressionRespellings(
  expressions: readonly Expression[],
  target: DialectTarget,
  mustAggregate: (call: Call) => boolean = () => false,
): Respelling[] {
  const found: Respelling[] = [];
  if (target.flavor === 'mysql') return found;
  for (const expression of expressions) {
    const respelling = respellingOf(expression, target, mustAggregate);
    if (!respelling) continue;
    const { start, end } = expression;
    found.push({ start, end, operands: respelling.operands, write: (...sql) => `(${respelling.write(...sql)})` });
  }
  return found;
}

/** One edit for each outermost respelling, with the inner ones applied. */
export function respellingEdits(text: ByteString, respellings: readonly Respelling[]): Edit[] {
  const pending = respellings.toSorted((left, right) => right.start - left.start || left.end - right.end);
  const editsWithin = (end: number): Edit[] => {
    const edits: Edit[] = [];
    for (let next = pending.at(-1); next && next.end <= end; next = pending.at(-1)) {
      pending.pop();
      edits.push({ start: next.start, end: next.end, text: next.write(...next.operands.map(written)) });
    }
    return edits;
  };
  const written = (span: Span): ByteString => splice(text, span, editsWithin(span.end));
  return editsWithin(text.length);
}
