import { unsupported } from '../../errors/sql-error.js';
import type { Begin, EndTransaction, IsolationLevel, Savepoint, SetTransaction } from '../ast/session.js';
import type { Cursor } from './cursor.js';
import { parseInteger } from './literal.js';
import { parseName } from './name.js';
import type { Scope } from './variable.js';

export function parseBegin(cursor: Cursor): Begin {
  const { start } = cursor.take();
  if (cursor.at('NOT')) throw unsupported('BEGIN NOT ATOMIC');
  cursor.accept('WORK');
  return { kind: 'begin', consistentSnapshot: false, start, end: cursor.end };
}

export function parseStartTransaction(cursor: Cursor): Begin {
  const { start } = cursor.take();
  cursor.expect('TRANSACTION');
  let readOnly: boolean | undefined;
  let consistentSnapshot = false;
  if (!cursor.atEnd()) {
    do {
      if (cursor.accept('WITH')) {
        cursor.expectAll('CONSISTENT', 'SNAPSHOT');
        consistentSnapshot = true;
      } else {
        const wanted = parseAccessMode(cursor);
        readOnly = readOnly === !wanted ? cursor.fail() : wanted;
      }
    } while (cursor.accept(','));
  }
  return { kind: 'begin', readOnly, consistentSnapshot, start, end: cursor.end };
}

/** True for READ ONLY. */
function parseAccessMode(cursor: Cursor): boolean {
  cursor.expect('READ');
  return cursor.expectOneOf('ONLY', 'WRITE') === 'ONLY';
}

export function parseEndTransaction(cursor: Cursor): EndTransaction | Savepoint {
  const { key, start } = cursor.take();
  cursor.accept('WORK');
  if (key === 'ROLLBACK' && cursor.accept('TO')) {
    if (cursor.peek().type !== 'end') cursor.accept('SAVEPOINT');
    return { kind: 'rollback-to-savepoint', name: parseName(cursor), start, end: cursor.end };
  }
  const chain = cursor.accept('AND') ? parseChoice(cursor, 'CHAIN') : undefined;
  const release = cursor.atOneOf('NO', 'RELEASE') ? parseChoice(cursor, 'RELEASE') : undefined;
  if (chain && release) cursor.fail();
  return { kind: key === 'COMMIT' ? 'commit' : 'rollback', chain, release, start, end: cursor.end };
}

function parseChoice(cursor: Cursor, keyword: string): boolean {
  const isWanted = !cursor.accept('NO');
  cursor.expect(keyword);
  return isWanted;
}

/** SAVEPOINT and RELEASE SAVEPOINT. */
export function parseSavepoint(cursor: Cursor): Savepoint {
  const { start } = cursor;
  const kind = cursor.accept('RELEASE') ? 'release-savepoint' : 'savepoint';
  cursor.expect('SAVEPOINT');
  return { kind, name: parseName(cursor), start, end: cursor.end };
}

export function parseSetTransaction(cursor: Cursor, scope: Scope | undefined, start: number): SetTransaction {
  cursor.expect('TRANSACTION');
  if (cursor.accept('POLICY')) {
    return { kind: 'set-transaction', scope, policy: parseInteger(cursor), start, end: cursor.end };
  }
  let isolation: IsolationLevel | undefined;
  let readOnly: boolean | undefined;
  do {
    if (!isolation && cursor.at('ISOLATION')) isolation = parseIsolation(cursor);
    else readOnly = readOnly === undefined ? parseAccessMode(cursor) : cursor.fail();
  } while (cursor.accept(','));
  return { kind: 'set-transaction', scope, isolation, readOnly, start, end: cursor.end };
}

function parseIsolation(cursor: Cursor): IsolationLevel {
  cursor.expectAll('ISOLATION', 'LEVEL');
  const first = cursor.expectOneOf('READ', 'REPEATABLE', 'SERIALIZABLE');
  if (first === 'READ') return `READ ${cursor.expectOneOf('COMMITTED', 'UNCOMMITTED')}`;
  return first === 'REPEATABLE' ? `REPEATABLE ${cursor.expectOneOf('READ')}` : first;
}
