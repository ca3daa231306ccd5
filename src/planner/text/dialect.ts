import type { Lock } from '../../sql/ast/query.js';
import type { Binding } from '../analysis/binding.js';
import type { PlanContext } from '../context.js';
import type { Edit } from './standing-edits.js';

/** Floe announces MySQL 8, so on MariaDB nodes it respells what only MySQL reads. */
export function dialectEdits(binding: Binding, { flavor }: PlanContext): Edit[] {
  if (flavor === 'mysql') return [];
  const locks = new Set(binding.blocks.flatMap(({ lock }) => lock ?? []));
  return [...locks].map((lock) => ({ start: lock.start, end: lock.end, text: lockSql(lock, flavor) }));
}

export function lockSql({ mode, wait }: Pick<Lock, 'mode' | 'wait'>, flavor: PlanContext['flavor']): string {
  const share = flavor === 'mysql' ? 'FOR SHARE' : 'LOCK IN SHARE MODE';
  return `${mode === 'update' ? 'FOR UPDATE' : share}${wait ? ` ${wait.toUpperCase()}` : ''}`;
}
