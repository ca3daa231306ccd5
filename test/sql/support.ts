import { findCharset } from '../../src/charset/charset.js';
import type { Expression, Span } from '../../src/sql/ast/expression.js';
import type { Query, Select, TableExpression } from '../../src/sql/ast/query.js';
import { type ParseOptions, parseStatement } from '../../src/sql/parse.js';
import { parseSqlMode } from '../../src/sql/sql-mode.js';

export interface Settings {
  readonly mode?: string;
  readonly charset?: string;
  readonly versionId?: number;
  readonly allowParameters?: boolean;
}

export function optionsFor({ mode = '', charset = 'utf8mb4', versionId = 80032, allowParameters }: Settings = {}) {
  const found = findCharset(charset);
  if (!found) throw new Error(`No character set ${charset}`);
  return { charset: found, mode: parseSqlMode(mode), versionId, allowParameters } satisfies ParseOptions;
}

export const parse = (sql: string, settings?: Settings) => parseStatement(sql, optionsFor(settings));

export const statementOf = (sql: string, settings?: Settings) => parse(sql, settings).statement;

export const selectOf = (sql: string, settings?: Settings) => (statementOf(sql, settings) as Query).body as Select;

export function expressionOf(sql: string, settings?: Settings) {
  const [item, ...others] = selectOf(`SELECT ${sql}`, settings).items;
  if (item?.kind !== 'item' || item.alias || others.length > 0) throw new Error(`Not one expression: ${sql}`);
  return item.expression;
}

export function errorOf(sql: string, settings?: Settings) {
  try {
    parse(sql, settings);
    return undefined;
  } catch (error) {
    return error as Error & { code?: number };
  }
}

export const cut = (text: string, span: Span | undefined) => span && text.slice(span.start, span.end);

/** The expression with parentheses around every operator, which shows how it was grouped. */
export function grouped(sql: string, settings?: Settings) {
  const text = `SELECT ${sql}`;
  const show = (node: Expression): string => {
    const not = 'negated' in node && node.negated ? 'not ' : '';
    switch (node.kind) {
      case 'unary':
        return `(${node.operator} ${show(node.operand)})`;
      case 'binary': {
        const operator = node.operator === 'concat' ? '||' : node.operator;
        return `(${show(node.left)} ${operator} ${show(node.right)}${node.escape ? ` escape ${show(node.escape)}` : ''})`;
      }
      case 'logical':
        return `(${node.operands.map(show).join(` ${node.operator} `)})`;
      case 'is':
        return `(${show(node.operand)} is ${not}${node.test})`;
      case 'between':
        return `(${show(node.operand)} ${not}between ${show(node.low)} and ${show(node.high)})`;
      case 'in-list':
        return `(${show(node.operand)} ${not}in (${node.values.map(show).join(', ')}))`;
      case 'collate':
        return `(${show(node.operand)} collate ${node.collation.name})`;
      case 'variable-assignment':
        return `(@${node.variable.name} := ${show(node.value)})`;
      case 'interval':
        return `interval ${show(node.value)} ${node.unit}`;
      default:
        return text.slice(node.start, node.end);
    }
  };
  return show(expressionOf(sql, settings));
}

/** The FROM clause with parentheses around every join. */
export function groupedJoins(from: string) {
  const text = `SELECT * FROM ${from}`;
  const show = (node: TableExpression): string => {
    if (node.kind !== 'join') return text.slice(node.start, node.end);
    const using = node.using ? ` using (${node.using.map(({ name }) => name)})` : '';
    const condition = node.on ? ` on ${cut(text, node.on)}` : using;
    return `(${show(node.left)} ${node.natural ? 'natural ' : ''}${node.type} join ${show(node.right)}${condition})`;
  };
  return show(selectOf(text).from as TableExpression);
}

/** A repeatable source of choices. */
export function randomFrom(seed: number) {
  let state = seed >>> 0;
  const below = (bound: number) => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    return Math.floor((state / 2 ** 32) * bound);
  };
  return { below, pick: <Item>(items: readonly Item[]) => items[below(items.length)] as Item };
}

export type Random = ReturnType<typeof randomFrom>;
