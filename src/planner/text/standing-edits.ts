import { lockSql } from '../../dialect/locks.js';
import { unsupported } from '../../errors/sql-error.js';
import type { Expression, Identifier, Span } from '../../sql/ast/expression.js';
import type { Query } from '../../sql/ast/query.js';
import { quoteIdentifier } from '../../sql/quote.js';
import type { DataStatement } from '../analysis/binder.js';
import { type Binding, isBase, type Output } from '../analysis/binding.js';
import { REFUSED_FUNCTIONS } from '../analysis/functions.js';
import type { PlanContext } from '../context.js';
import { type PhysicalSql, slotMark } from './physical-sql.js';

export interface Edit extends Span {
  readonly text: PhysicalSql;
  /** The node labels the edited text as it would the original. */
  readonly keepsLabel?: boolean;
  readonly fromSession?: boolean;
}

export function replace({ start, end }: Span, text: PhysicalSql): Edit {
  return { start, end, text };
}

export function insertAt(position: number, text: PhysicalSql): Edit {
  return { start: position, end: position, text };
}

/** Gives a query this LIMIT in place of any that it has. */
export function limitEdit({ limit, lock, into, body, end }: Query, count: number | string): Edit {
  const trailing = [lock, into].flatMap((clause) => (clause && clause.start >= body.end ? clause.start : []));
  return limit ? replace(limit, ` LIMIT ${count} `) : insertAt(Math.min(end, ...trailing), ` LIMIT ${count} `);
}

/** The edits that every physical form of a statement needs, whatever the plan. */
export function standingEdits(statement: DataStatement, binding: Binding, context: PlanContext): Edit[] {
  const limits = [...binding.limits].flatMap(({ count, offset }) => (offset ? [count, offset] : [count]));
  return [
    ...[...binding.expressions, ...limits].flatMap((expression) => expressionEdits(expression, binding, context)),
    ...starEdits(binding, context),
    ...(statement.kind === 'delete' ? (statement.targets ?? []).flatMap(withoutDatabase) : []),
    ...columnListEdits(statement, binding, context),
    ...lockEdits(binding, context),
  ];
}

function lockEdits({ blocks }: Binding, { dialect }: PlanContext): Edit[] {
  const locks = dialect.flavor === 'mysql' ? [] : new Set(blocks.flatMap(({ lock }) => lock ?? []));
  return [...locks].map((lock) => replace(lock, lockSql(lock, dialect)));
}

function expressionEdits(expression: Expression, binding: Binding, context: PlanContext): Edit[] {
  switch (expression.kind) {
    case 'parameter': {
      const position = binding.text.indexOf('?', expression.start);
      const mark = expression.end - expression.start === 1 ? expression : { start: position, end: position + 1 };
      return [{ ...replace(mark, slotMark(expression.index)), keepsLabel: true }];
    }
    case 'column':
      return binding.columns.has(expression) ? withoutDatabase(expression) : [];
    case 'call':
    case 'system-variable': {
      const value = context.sessionValue(expression);
      if (expression.kind === 'call') {
        if (!value && REFUSED_FUNCTIONS.has(expression.name)) throw unsupported(`${expression.name}()`);
        if (expression.database) throw unsupported('stored functions');
      }
      return value ? [{ ...replace(expression, `(${value.sql})`), fromSession: true }] : [];
    }
    default:
      return [];
  }
}

/** Physical tables carry their logical name as an alias, and an alias has no database. */
function withoutDatabase({ database, table }: { database?: Identifier; table?: Identifier }): Edit[] {
  return database && table ? [{ start: database.start, end: table.start, text: '' }] : [];
}

function isReshaping({ relation }: Output): boolean {
  return isBase(relation) && relation.table.reshaping;
}

/** While shards differ in shape, `*` means the columns that they all have. */
function starEdits(binding: Binding, { parseOptions }: PlanContext): Edit[] {
  return [...binding.stars].flatMap(([star, outputs]) => {
    if (!outputs.some(isReshaping)) return withoutDatabase(star);
    const columns = outputs.map(({ relation, name }) => `${quoteIdentifier(relation.alias)}.${quoteIdentifier(name)}`);
    return [replace(star, parseOptions.charset.encode(` ${columns.join(', ')} `))];
  });
}

function columnListEdits(statement: DataStatement, { tables: [target] }: Binding, context: PlanContext): Edit[] {
  if (statement.kind !== 'insert' || !target?.table.reshaping || statement.columns) return [];
  const { source } = statement;
  if (source.kind === 'set' || (source.kind === 'values' && source.rows[0]?.values.length === 0)) return [];
  const names = target.table.columns.filter(({ invisible }) => !invisible).map(({ name }) => quoteIdentifier(name));
  return [insertAt(source.start, context.parseOptions.charset.encode(` (${names.join(', ')}) `))];
}
