import type { Case } from '../answer.js';
import { type Expressions, type Reference, withoutBits } from './expressions.js';
import { from } from './queries.js';

function bucketsOf({ sql, type }: Reference) {
  switch (type.kind) {
    case 'integer':
      return [`${sql} % 3`, `MOD(${sql}, 4)`, `${sql} DIV 5`, `${sql} & 6`, `${sql} >> 2`, `FLOOR(${sql} / 4)`];
    case 'decimal':
      return [`${sql} > 1.5`, `${sql} BETWEEN 0 AND 2`, `FLOOR(${sql} / 2)`, `IF(${sql} < 1, 'low', 'high')`];
    case 'date':
      return [
        ...['YEAR', 'MONTH', 'DATE', 'HOUR', 'YEARWEEK', 'DAYNAME'].map((name) => `${name}(${sql})`),
        `DATE_FORMAT(${sql}, '%Y-%b')`,
        `EXTRACT(YEAR_MONTH FROM ${sql})`,
      ];
    case 'text':
    case 'bytes':
      return [`LEFT(${sql}, 1)`, `HEX(RIGHT(${sql}, 1))`, `SUBSTRING(${sql} FROM 2 FOR 1)`];
    default:
      return [];
  }
}

/** Groups by expressions that the shards can group by too, and sometimes reads their columns whole as well. */
function bucketed(make: Expressions): Case {
  const { random } = make;
  const { sql, scope } = withoutBits(from(make));
  const columns = scope.filter((column) => bucketsOf(column).length > 0);
  const bucket = () => random.pick(bucketsOf(random.pick(columns)));
  const keys = [...new Set(random.times(1, 2, bucket))];
  const list = keys.map((key, index) => `${key} AS g${index}`).join(', ');
  const source = `FROM ${sql}${make.where(scope, 30)}`;
  if (random.chance(20)) return { sql: `SELECT DISTINCT ${list} ${source}`, foldsText: true };
  const totals = ['COUNT(*)', random.chance(40) ? `COUNT(DISTINCT ${bucket()})` : make.aggregate(scope, 25)];
  const by = keys.map((key, index) => random.pick([key, `g${index}`, index + 1])).join(', ');
  const having = random.maybe(20, ' HAVING g0 IS NOT NULL');
  return { sql: `SELECT ${list}, ${totals.join(', ')} ${source} GROUP BY ${by}${having}`, foldsText: true };
}

/** Sorts a range of ids, which Floe does itself where it is short. Each table keeps its shape, for the plan cache. */
function sortedRange(make: Expressions): Case {
  const { random } = make;
  const { name, columns } = random.pick(make.tables);
  const usable = columns.slice(1).filter(({ type }) => !type.sql.startsWith('BIT'));
  const first = random.below(usable.length);
  const terms = usable.slice(first, first + random.between(1, 2)).map((column) => column.name);
  const [low, high] = [random.between(0, 6), random.pick([7, 12, 33, 1000])].map((bound) => `«${bound}»`);
  const condition = random.pick([
    `id BETWEEN ${low} AND ${high}`,
    `id > ${low} AND id <= ${high}`,
    `id IN (${low}, 8, 9, 15, ${high})`,
  ]);
  const order = terms.join(first % 2 === 0 ? ', ' : ' DESC, ');
  return {
    sql: `SELECT ${random.maybe(50, 'DISTINCT ')}${terms.join(', ')} FROM ${name} WHERE ${condition} ORDER BY ${order}`,
    ordered: true,
    foldsText: true,
  };
}

/** The queries for which the planner has a cheaper way than its general one. */
export function makeShortcutQuery(make: Expressions): Case {
  return make.random.pick([bucketed, sortedRange])(make);
}
