import { unsupported } from '../../errors/sql-error.js';
import type { CreateTable } from '../ast/ddl.js';
import type { Option, ShardingClause, TableElement } from '../ast/table-definition.js';
import { parseColumnDefinition } from './column-definition.js';
import { atConstraint, parseConstraint } from './constraint.js';
import type { Cursor } from './cursor.js';
import { acceptIfNotExists, lowerCase, parseTableName } from './name.js';
import { atTableOption, parseOption } from './option.js';
import { atQuery, parseQuery } from './query.js';
import { atSharding, parseSharding } from './sharding.js';
import { atParenthesizedQuery } from './write.js';

export function finishCreateTable(cursor: Cursor, start: number): CreateTable {
  const temporary = cursor.accept('TEMPORARY');
  cursor.expect('TABLE');
  const head = { kind: 'create-table', temporary, ifNotExists: acceptIfNotExists(cursor), start } as const;
  const table = parseTableName(cursor);
  if (cursor.at('LIKE') || cursor.atAll('(', 'LIKE')) {
    const like = cursor.at('(') ? cursor.parenthesized(parseLike) : parseLike(cursor);
    return { ...head, table, like, elements: [], options: [], end: cursor.end };
  }
  const elementsStart = cursor.start;
  const hasElements = cursor.at('(') && !atParenthesizedQuery(cursor);
  const elements = hasElements ? cursor.parenthesizedList(parseTableElement) : [];
  const elementsSpan = hasElements ? { start: elementsStart, end: cursor.end } : undefined;
  const { options, sharding: leading } = parseOptionsAndSharding(cursor);
  const select = parseSelectSource(cursor);
  const sharding = leading ?? (atSharding(cursor) ? parseSharding(cursor) : undefined);
  return { ...head, table, elements, elementsSpan, options, sharding, select, end: cursor.end };
}

function parseLike(cursor: Cursor): CreateTable['table'] {
  cursor.expect('LIKE');
  return parseTableName(cursor);
}

function parseTableElement(cursor: Cursor): TableElement {
  if (cursor.atAll('PERIOD', 'FOR')) throw unsupported('PERIOD FOR');
  return atConstraint(cursor) ? parseConstraint(cursor) : parseColumnDefinition(cursor);
}

function parseOptionsAndSharding(cursor: Cursor): Pick<CreateTable, 'options' | 'sharding'> {
  const options: Option[] = [];
  let sharding: ShardingClause | undefined;
  for (;;) {
    if (!sharding && atSharding(cursor)) {
      sharding = parseSharding(cursor);
    } else if (atTableOption(cursor)) {
      options.push(parseOption(cursor));
      if (cursor.accept(',') && !atTableOption(cursor)) cursor.fail();
    } else {
      return { options, sharding };
    }
  }
}

function parseSelectSource(cursor: Cursor): CreateTable['select'] {
  const { start } = cursor;
  if (!atQuery(cursor) && !cursor.atOneOf('IGNORE', 'REPLACE', 'AS', '(')) return undefined;
  const duplicates = cursor.acceptOneOf('IGNORE', 'REPLACE');
  cursor.accept('AS');
  return { duplicates: duplicates && lowerCase(duplicates), query: parseQuery(cursor), start, end: cursor.end };
}
