import type { Identifier } from '../ast/expression.js';
import type {
  CheckConstraint,
  ForeignKey,
  IndexDefinition,
  Reference,
  ReferenceAction,
} from '../ast/table-definition.js';
import type { Cursor } from './cursor.js';
import { parseExpression } from './expression.js';
import { atIndex, parseIndex } from './index-definition.js';
import { acceptIfNotExists, lowerCase, parseNameList, parseOptionalName, parseTableName } from './name.js';

export function atConstraint(cursor: Cursor): boolean {
  return cursor.atOneOf('CONSTRAINT', 'CHECK', 'FOREIGN') || atIndex(cursor);
}

export function parseConstraint(cursor: Cursor): IndexDefinition | ForeignKey | CheckConstraint {
  const { start } = cursor;
  const constraintName = parseConstraintName(cursor);
  if (cursor.at('CHECK')) return parseCheck(cursor, constraintName, start);
  if (!cursor.accept('FOREIGN')) return parseIndex(cursor, constraintName, start);
  cursor.expect('KEY');
  const ifNotExists = acceptIfNotExists(cursor);
  const name = parseOptionalName(cursor);
  const columns = parseNameList(cursor);
  const reference = parseReference(cursor);
  return { kind: 'foreign-key', constraintName, name, ifNotExists, columns, reference, start, end: cursor.end };
}

export function parseConstraintName(cursor: Cursor): Identifier | undefined {
  if (!cursor.accept('CONSTRAINT')) return undefined;
  acceptIfNotExists(cursor);
  return parseOptionalName(cursor);
}

export function parseCheck(cursor: Cursor, constraintName: Identifier | undefined, start: number): CheckConstraint {
  cursor.expect('CHECK');
  const expression = cursor.parenthesized(parseExpression);
  if (!cursor.acceptAll('NOT', 'ENFORCED')) cursor.accept('ENFORCED');
  return { kind: 'check', constraintName, expression, start, end: cursor.end };
}

export function parseReference(cursor: Cursor): Reference {
  const { start } = cursor;
  cursor.expect('REFERENCES');
  const table = parseTableName(cursor);
  const columns = cursor.at('(') ? parseNameList(cursor) : [];
  if (cursor.accept('MATCH')) cursor.expectOneOf('FULL', 'PARTIAL', 'SIMPLE');
  let onDelete: ReferenceAction | undefined;
  let onUpdate: ReferenceAction | undefined;
  for (;;) {
    if (!onDelete && cursor.acceptAll('ON', 'DELETE')) onDelete = parseAction(cursor);
    else if (!onUpdate && cursor.acceptAll('ON', 'UPDATE')) onUpdate = parseAction(cursor);
    else return { kind: 'references', table, columns, onDelete, onUpdate, start, end: cursor.end };
  }
}

function parseAction(cursor: Cursor): ReferenceAction {
  if (cursor.accept('SET')) return `set ${lowerCase(cursor.expectOneOf('NULL', 'DEFAULT'))}`;
  return cursor.acceptAll('NO', 'ACTION') ? 'no action' : lowerCase(cursor.expectOneOf('RESTRICT', 'CASCADE'));
}
