import { unsupported } from '../../errors/sql-error.js';
import type { AlterSequence, CreateSequence, DropSequence, SequenceOptions, SequenceType } from '../ast/sequence.js';
import type { Cursor } from './cursor.js';
import { parseSignedBigInteger } from './literal.js';
import { acceptIfExists, acceptIfNotExists, lowerCase, parseTableName } from './name.js';

export function atCreateSequence(cursor: Cursor): boolean {
  return cursor.atOneOf('SEQUENCE', 'GROUP', 'SIMPLE', 'TIME', 'NEW');
}

export function parseSequenceType(cursor: Cursor): SequenceType {
  const type = lowerCase(cursor.expectOneOf('GROUP', 'SIMPLE', 'TIME', 'NEW'));
  if (cursor.atAll('WITH', 'CACHE')) throw unsupported('sequences WITH CACHE');
  return type;
}

export function finishCreateSequence(cursor: Cursor, start: number): CreateSequence {
  const type = cursor.at('SEQUENCE') ? undefined : parseSequenceType(cursor);
  cursor.expect('SEQUENCE');
  const ifNotExists = acceptIfNotExists(cursor);
  const name = parseTableName(cursor);
  return { kind: 'create-sequence', ifNotExists, name, type, options: parseOptions(cursor), start, end: cursor.end };
}

export function finishAlterSequence(cursor: Cursor, start: number): AlterSequence {
  const name = parseTableName(cursor);
  const changeTo = cursor.acceptAll('CHANGE', 'TO') ? parseSequenceType(cursor) : undefined;
  return { kind: 'alter-sequence', name, changeTo, options: parseOptions(cursor), start, end: cursor.end };
}

export function finishDropSequence(cursor: Cursor, start: number): DropSequence {
  const ifExists = acceptIfExists(cursor);
  const name = parseTableName(cursor);
  if (cursor.at(',')) throw unsupported('DROP SEQUENCE of several sequences');
  return { kind: 'drop-sequence', ifExists, name, start, end: cursor.end };
}

function parseOptions(cursor: Cursor): SequenceOptions {
  const options: SequenceOptions = {};
  while (!cursor.atEnd()) Object.assign(options, parseOption(cursor));
  return options;
}

function parseOption(cursor: Cursor): SequenceOptions {
  if (cursor.acceptAll('START', 'WITH')) return { startWith: parseSignedBigInteger(cursor) };
  if (cursor.acceptAll('INCREMENT', 'BY')) return { incrementBy: parseSignedBigInteger(cursor) };
  if (cursor.accept('MAXVALUE')) return { maxValue: parseSignedBigInteger(cursor) };
  if (cursor.acceptAll('UNIT', 'COUNT')) return { unitCount: parseSignedBigInteger(cursor) };
  if (cursor.accept('INDEX')) return { unitIndex: parseSignedBigInteger(cursor) };
  if (cursor.accept('STEP')) return { innerStep: parseSignedBigInteger(cursor) };
  if (cursor.atOneOf('MINVALUE', 'CACHE', 'NOCACHE', 'RESTART')) throw unsupported(`${cursor.token.key} in a sequence`);
  return { cycle: !cursor.acceptAll('NO', 'CYCLE') && cursor.expectOneOf('CYCLE', 'NOCYCLE') === 'CYCLE' };
}
