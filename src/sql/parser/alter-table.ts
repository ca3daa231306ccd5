import { unsupported, VendorError } from '../../errors/sql-error.js';
import type { AlterAction, AlterTable, ColumnPosition } from '../ast/ddl.js';
import type { Identifier } from '../ast/expression.js';
import type { ColumnDefinition, Option } from '../ast/table-definition.js';
import { parseColumnDefinition, parseDefaultValue, type Unplaced } from './column-definition.js';
import { atConstraint, parseConstraint } from './constraint.js';
import type { Cursor } from './cursor.js';
import { acceptAlterMethod, parseIndexVisibility } from './index-definition.js';
import {
  acceptCharsetKeyword,
  acceptIfExists,
  acceptIfNotExists,
  parseCharsetNameOrDefault,
  parseName,
  parseTableName,
} from './name.js';
import { atTableOption, parseOption } from './option.js';
import { skipLockWait } from './session.js';
import { atSharding } from './sharding.js';

type Action = Unplaced<AlterAction>;

export function finishAlterTable(cursor: Cursor, start: number): AlterTable {
  cursor.accept('ONLINE');
  const ignore = cursor.accept('IGNORE');
  cursor.expect('TABLE');
  const ifExists = acceptIfExists(cursor);
  const table = parseTableName(cursor);
  skipLockWait(cursor);
  const actions = cursor.atEnd() ? [] : cursor.list(parsePlacedAction);
  refuseUnsupportedAction(cursor);
  return { kind: 'alter-table', ignore, ifExists, table, actions, start, end: cursor.end };
}

function parsePlacedAction(cursor: Cursor): AlterAction {
  const { start } = cursor;
  refuseUnsupportedAction(cursor);
  return { ...parseAction(cursor), start, end: cursor.end };
}

function refuseUnsupportedAction(cursor: Cursor): void {
  if (atSharding(cursor)) throw new VendorError(4669, 'ERR_ALTER_SHARDING_KEY', 'Alter sharding key is not supported.');
  const phrase = `${cursor.token.key} ${cursor.peek().key}`;
  const isRefused =
    /^\w+ PARTITION$|^(REMOVE PARTITIONING|(DISCARD|IMPORT) TABLESPACE|CONVERT TABLE)$/.test(phrase) ||
    (/^(ADD|DROP) (SYSTEM|PERIOD)$/.test(phrase) && ['VERSIONING', 'FOR'].includes(cursor.peek(2).key));
  if (isRefused) throw unsupported(`ALTER TABLE with ${phrase}`);
}

function parseAction(cursor: Cursor): Action {
  if (cursor.accept('ADD')) return parseAdd(cursor);
  if (cursor.accept('DROP')) return parseDrop(cursor);
  if (cursor.atOneOf('CHANGE', 'MODIFY')) return parseChange(cursor);
  if (cursor.accept('ALTER')) return parseAlter(cursor);
  if (cursor.accept('RENAME')) return parseRename(cursor);
  if (cursor.accept('CONVERT')) return parseConvert(cursor);
  if (cursor.accept('FORCE')) return { kind: 'force' };
  if (cursor.acceptAll('ENABLE', 'KEYS')) return { kind: 'keys', enable: true };
  if (cursor.acceptAll('DISABLE', 'KEYS')) return { kind: 'keys', enable: false };
  if (cursor.acceptAll('ORDER', 'BY')) return { kind: 'order-by', columns: cursor.list(parseOrderColumn) };
  if (
    acceptAlterMethod(cursor) ||
    cursor.acceptAll('WITH', 'VALIDATION') ||
    cursor.acceptAll('WITHOUT', 'VALIDATION')
  ) {
    return { kind: 'method' };
  }
  const options: Option[] = [];
  while (atTableOption(cursor)) options.push(parseOption(cursor));
  return options.length > 0 ? { kind: 'options', options } : cursor.fail();
}

function parseAdd(cursor: Cursor): Action {
  if (atConstraint(cursor)) {
    const constraint = parseConstraint(cursor);
    if (constraint.kind === 'index') return { kind: 'add-index', index: constraint };
    return constraint.kind === 'check'
      ? { kind: 'add-check', check: constraint }
      : { kind: 'add-foreign-key', foreignKey: constraint };
  }
  cursor.accept('COLUMN');
  const ifNotExists = acceptIfNotExists(cursor);
  if (cursor.at('(')) return { kind: 'add-columns', ifNotExists, columns: cursor.parenthesizedList(parseListedColumn) };
  return {
    kind: 'add-columns',
    ifNotExists,
    columns: [parseColumnDefinition(cursor)],
    position: parsePosition(cursor),
  };
}

function parseListedColumn(cursor: Cursor): ColumnDefinition {
  if (atConstraint(cursor)) throw unsupported('a key or constraint in the column list of ALTER TABLE ADD');
  return parseColumnDefinition(cursor);
}

function parsePosition(cursor: Cursor): ColumnPosition | undefined {
  const { start } = cursor;
  if (cursor.accept('FIRST')) return { kind: 'first', start, end: cursor.end };
  return cursor.accept('AFTER') ? { kind: 'after', column: parseName(cursor), start, end: cursor.end } : undefined;
}

function parseDrop(cursor: Cursor): Action {
  if (cursor.acceptAll('PRIMARY', 'KEY')) return { kind: 'drop-primary-key' };
  let kind: 'drop-column' | 'drop-index' | 'drop-foreign-key' | 'drop-constraint' = 'drop-column';
  if (cursor.acceptOneOf('INDEX', 'KEY')) kind = 'drop-index';
  else if (cursor.acceptAll('FOREIGN', 'KEY')) kind = 'drop-foreign-key';
  else if (cursor.acceptOneOf('CONSTRAINT', 'CHECK')) kind = 'drop-constraint';
  else cursor.accept('COLUMN');
  const action = { kind, ifExists: acceptIfExists(cursor), name: parseName(cursor) };
  if (kind === 'drop-column') cursor.acceptOneOf('RESTRICT', 'CASCADE');
  return action;
}

function parseChange(cursor: Cursor): Action {
  const renames = cursor.take().key === 'CHANGE';
  cursor.accept('COLUMN');
  const ifExists = acceptIfExists(cursor);
  const oldName = renames ? parseName(cursor) : undefined;
  const column = parseColumnDefinition(cursor);
  return { kind: 'change-column', ifExists, name: oldName ?? column.name, column, position: parsePosition(cursor) };
}

function parseAlter(cursor: Cursor): Action {
  if (cursor.acceptOneOf('INDEX', 'KEY')) {
    acceptIfExists(cursor);
    return {
      kind: 'index-visibility',
      name: parseName(cursor),
      visible: parseIndexVisibility(cursor) ?? cursor.fail(),
    };
  }
  if (cursor.acceptOneOf('CHECK', 'CONSTRAINT')) {
    const action = { kind: 'check-enforcement', name: parseName(cursor), enforced: !cursor.accept('NOT') } as const;
    cursor.expect('ENFORCED');
    return action;
  }
  cursor.accept('COLUMN');
  acceptIfExists(cursor);
  const name = parseName(cursor);
  if (cursor.acceptAll('DROP', 'DEFAULT')) return { kind: 'column-default', name };
  cursor.expect('SET');
  if (cursor.accept('DEFAULT')) return { kind: 'column-default', name, value: parseDefaultValue(cursor) };
  return { kind: 'column-visibility', name, visible: cursor.expectOneOf('VISIBLE', 'INVISIBLE') === 'VISIBLE' };
}

function parseRename(cursor: Cursor): Action {
  const object = cursor.acceptOneOf('COLUMN', 'INDEX', 'KEY');
  if (!object) {
    cursor.acceptOneOf('TO', 'AS', '=');
    return { kind: 'rename-table', to: parseTableName(cursor) };
  }
  acceptIfExists(cursor);
  const name = parseName(cursor);
  cursor.expect('TO');
  return { kind: object === 'COLUMN' ? 'rename-column' : 'rename-index', name, to: parseName(cursor) };
}

function parseConvert(cursor: Cursor): Action {
  cursor.expect('TO');
  if (!acceptCharsetKeyword(cursor)) cursor.fail();
  const charset = parseCharsetNameOrDefault(cursor);
  const collation = cursor.accept('COLLATE') ? parseCharsetNameOrDefault(cursor) : undefined;
  return { kind: 'convert-charset', charset, collation };
}

function parseOrderColumn(cursor: Cursor): Identifier {
  const column = parseName(cursor);
  cursor.acceptOneOf('ASC', 'DESC');
  return column;
}
