import { noDatabaseSelected } from '../../errors/mysql-errors.js';
import { SqlError, unsupported } from '../../errors/sql-error.js';
import type { Analysis } from '../../planner/analysis/analysis.js';
import { rewritten } from '../../planner/planner.js';
import { type Edit, replace } from '../../planner/text/standing-edits.js';
import type { Expression, NextValue } from '../../sql/ast/expression.js';
import type { Invocation } from '../session/invocation.js';
import { integerColumn, listing } from '../session/listing.js';
import type { Session } from '../session/session.js';
import type { Listing } from '../statement-context.js';

const MAX_VALUES_AT_ONCE = 1_000_000;

function draw(
  { instance }: Session,
  current: string | undefined,
  { database, sequence }: NextValue,
  count: number,
): Promise<bigint[]> {
  const name = database?.name ?? current;
  if (name === undefined) throw noDatabaseSelected();
  return instance.catalog.sequences.next(name, sequence.name, count);
}

/** Answers `SELECT s.NEXTVAL [FROM DUAL [WHERE COUNT = n]]`. Undefined for any other statement. */
export function selectNextValues(
  session: Session,
  { parsed: { statement }, database }: Invocation,
): Promise<Listing> | undefined {
  if (statement.kind !== 'query' || statement.body.kind !== 'select' || statement.into || statement.limit)
    return undefined;
  const { items, from, where } = statement.body;
  const drawn = items.flatMap((item) =>
    item.kind === 'item' && item.expression.kind === 'next-value'
      ? [{ alias: item.alias, value: item.expression }]
      : [],
  );
  const count = where ? countOf(where) : 1;
  if (from || drawn.length < items.length || count === undefined) return undefined;
  if (count > MAX_VALUES_AT_ONCE)
    throw new SqlError(1210, 'HY000', `One statement can draw ${MAX_VALUES_AT_ONCE} sequence values`);
  const columns = drawn.map(({ alias, value }) =>
    integerColumn(alias?.name ?? `${value.sequence.name.toUpperCase()}.NEXTVAL`),
  );
  return Promise.all(drawn.map(({ value }) => (count > 0 ? draw(session, database, value, count) : []))).then((runs) =>
    listing(
      columns,
      Array.from({ length: count }, (_, row) => runs.map((run) => run[row] ?? null)),
    ),
  );
}

function countOf(where: Expression): number | undefined {
  if (where.kind !== 'binary' || where.operator !== '=') return undefined;
  const { left, right } = where;
  const isCount = left.kind === 'column' && left.column.name.toUpperCase() === 'COUNT';
  return isCount && right.kind === 'literal' && right.type === 'integer' ? Number(right.value) : undefined;
}

/** Writes a drawn value in place of each NEXTVAL. That is right only where it would be evaluated once. */
export async function withNextValues(session: Session, analysis: Analysis): Promise<Analysis> {
  const { binding, statement, context } = analysis;
  const uses = binding.expressions.filter((part) => part.kind === 'next-value');
  if (uses.length === 0) return analysis;
  const rows = statement.kind === 'insert' && statement.source.kind !== 'insert-query' ? statement.source : undefined;
  const isEvaluatedOnce = ({ start }: NextValue): boolean =>
    rows ? start < rows.end : statement.kind === 'query' && binding.blocks.every(({ from }) => !from);
  if (!uses.every(isEvaluatedOnce))
    throw unsupported('NEXTVAL outside the values of an INSERT or a SELECT without tables');
  const edits: Edit[] = [];
  for (const use of uses) edits.push(replace(use, ` ${(await draw(session, context.database, use, 1))[0]} `));
  return rewritten(analysis, edits);
}

/** For looking at a statement without drawing. */
export function withoutNextValues(analysis: Analysis): Analysis {
  const uses = analysis.binding.expressions.filter((part) => part.kind === 'next-value');
  return uses.length > 0
    ? rewritten(
        analysis,
        uses.map((use) => replace(use, ' (9223372036854775807) ')),
      )
    : analysis;
}
