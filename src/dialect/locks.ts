import type { Lock } from '../sql/ast/query.js';
import type { DialectTarget } from './target.js';

/** Leaves out `OF`, which MariaDB lacks, and so locks the rows of all the query's tables. */
export function lockSql({ mode, wait }: Pick<Lock, 'mode' | 'wait'>, { flavor }: DialectTarget): string {
  const share = flavor === 'mysql' ? 'FOR SHARE' : 'LOCK IN SHARE MODE';
  return `${mode === 'update' ? 'FOR UPDATE' : share}${wait ? ` ${wait.toUpperCase()}` : ''}`;
}
