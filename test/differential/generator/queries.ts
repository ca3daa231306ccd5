import type { Case } from '../answer.js';
import { type Expressions, ofKind, type Reference, totalOrder, withoutBits } from './expressions.js';

interface From {
  readonly sql: string;
  readonly scope: Reference[];
}

function relation(make: Expressions): From {
  const { random } = make;
  const source = make.source();
  if (random.chance(88)) return source;
  const inner = make.source(source.table);
  const firstRows = random.maybe(30, ` ORDER BY ${totalOrder(inner.scope)} LIMIT ${random.between(1, 12)}`);
  return {
    sql: `(SELECT * FROM ${inner.sql}${make.where(inner.scope, 60, 1)}${firstRows}) ${source.alias}`,
    scope: source.scope,
  };
}

export function from(make: Expressions): From {
  const { random } = make;
  let { sql, scope } = relation(make);
  for (let joins = random.pick([0, 0, 0, 1, 1, 2]); joins > 0; joins--) {
    const next = relation(make);
    const both = [...scope, ...next.scope];
    const isFirst = scope.filter(({ name }) => name === 'id').length === 1;
    const on =
      isFirst && joins === 1 && random.chance(15)
        ? `USING (${random.pick(['id', 'k', 'id, k'])})`
        : `ON ${make.equality(scope, next.scope)}${random.maybe(35, () => ` AND ${make.condition(both, 0)}`)}`;
    sql += ` ${random.pick(['JOIN', 'JOIN', 'LEFT JOIN', 'LEFT JOIN', 'RIGHT JOIN'])} ${next.sql} ${on}`;
    scope = both;
  }
  return { sql, scope };
}

function limit({ random }: Expressions) {
  return random.maybe(55, () => ` LIMIT ${random.maybe(35, `${random.between(0, 6)}, `)}${random.between(0, 9)}`);
}

function descending({ random }: Expressions, term: string | number) {
  return `${term}${random.maybe(35, ' DESC')}`;
}

function rows(make: Expressions): Case {
  const { random } = make;
  const { sql, scope } = from(make);
  const list = random.chance(30)
    ? '*'
    : random.times(1, 4, () => (random.chance(8) ? make.scalarSubquery(scope) : make.scalar(scope))).join(', ');
  const select = `SELECT ${list} FROM ${sql}${make.where(scope, 85)}`;
  if (random.chance(70)) return { sql: select + random.maybe(5, ' FOR UPDATE') };
  return {
    sql: `${select} ORDER BY ${descending(make, make.scalar(scope))}, ${totalOrder(scope)}${limit(make)}`,
    ordered: true,
  };
}

/** Selects only what it orders by, so tied rows look the same. */
function sorted(make: Expressions): Case {
  const { random } = make;
  const { sql, scope } = withoutBits(from(make));
  const terms = random.some(scope, 1, 3).map((column) => column.sql);
  const order = terms.map((term, index) => descending(make, random.pick([term, index + 1, `s${index}`])));
  const list = terms.map((term, index) => `${term} AS s${index}`).join(', ');
  return {
    sql: `SELECT ${random.maybe(30, 'DISTINCT ')}${list} FROM ${sql}${make.where(scope, 50)} ORDER BY ${order.join(', ')}${limit(make)}`,
    ordered: true,
    foldsText: true,
  };
}

function aggregated(make: Expressions): Case {
  const { sql, scope } = withoutBits(from(make));
  const list = make.random.times(1, 4, () => make.aggregate(scope)).join(', ');
  return { sql: `SELECT ${list} FROM ${sql}${make.where(scope, 60)}`, foldsText: true };
}

function grouped(make: Expressions): Case {
  const { random } = make;
  const { sql, scope } = withoutBits(from(make));
  const keys = [
    ...new Set(random.times(1, 2, () => (random.chance(80) ? make.column(scope).sql : make.number(scope)))),
  ];
  // Over an index, MariaDB miscounts DISTINCT in a ROLLUP.
  const rollsUp = random.chance(10);
  const list = [...keys, ...random.times(1, 3, () => make.aggregate(scope, rollsUp ? 0 : 25))].map(
    (item, index) => `${item} AS g${index}`,
  );
  const by = keys
    .map((key, index) => (key.includes(' ') ? `g${index}` : random.pick([key, key, `g${index}`, index + 1])))
    .join(', ');
  const select = `SELECT ${list.join(', ')} FROM ${sql}${make.where(scope, 50)} GROUP BY ${by}`;
  const having = random.maybe(25, () => ` HAVING ${random.pick(['COUNT(*) > 1', `SUM(${make.number(scope)}) < 5`])}`);
  if (rollsUp || random.chance(45))
    return { sql: `${select}${rollsUp ? ' WITH ROLLUP' : ''}${having}`, foldsText: true };
  const order = [...(random.chance(50) ? ['COUNT(*)'] : []), ...keys.map((_, index) => `g${index}`)];
  return {
    sql: `${select}${having} ORDER BY ${order.map((term) => descending(make, term)).join(', ')}${limit(make)}`,
    ordered: true,
    foldsText: true,
  };
}

function windowed(make: Expressions): Case {
  const { random } = make;
  const { sql, scope } = withoutBits(from(make));
  const partition = random.maybe(60, () => `PARTITION BY ${make.column(scope).sql} `);
  const whole = random.pick(ofKind(scope, 'integer')).sql;
  const call = random.pick(['RANK()', 'DENSE_RANK()', 'COUNT(*)', `SUM(${whole})`, `MAX(${whole})`]);
  return {
    sql: `SELECT ${scope[0].sql}, ${call} OVER (${partition}ORDER BY ${descending(make, make.column(scope).sql)}) FROM ${sql}${make.where(scope, 50)}`,
  };
}

function combined(make: Expressions): Case {
  const { random } = make;
  const [left, right] = [withoutBits(make.source()), withoutBits(make.source())];
  const pairs = random.times(1, 2, () => make.pair(left.scope, right.scope));
  const [first, second] = [left, right].map(
    ({ sql, scope }, side) =>
      `SELECT ${pairs.map((pair, index) => `${pair[side].sql} AS u${index}`).join(', ')} FROM ${sql}${make.where(scope, 70, 1)}`,
  );
  const operator = random.pick(['UNION', 'UNION ALL', 'INTERSECT', 'EXCEPT']);
  if (random.chance(70)) return { sql: `${first} ${operator} ${second}`, foldsText: true };
  return {
    sql: `WITH c AS (${first}), d AS (${second}) SELECT c.u0, COUNT(d.u0) FROM c LEFT JOIN d ON c.u0 = d.u0 GROUP BY c.u0`,
    foldsText: true,
  };
}

/** The shape that Floe routes from its cache when it comes again. */
function point(make: Expressions): Case {
  const { name, columns } = make.random.pick(make.tables);
  const conditions = columns.slice(0, 2).filter(({ isKey }) => isKey || make.random.chance(20));
  return {
    sql: `SELECT * FROM ${name} WHERE ${conditions.map((column) => `${column.name} = ${make.literal(column.type)}`).join(' AND ') || 'n = 1'}`,
  };
}

/** The shapes that Floe merges from its cache. */
function ranged(make: Expressions): Case {
  const { random } = make;
  const { name, columns } = random.pick(make.tables);
  const { name: key, type } = random.pick(columns.slice(0, 2));
  const condition = random.pick([
    `BETWEEN ${make.literal(type)} AND ${make.literal(type)}`,
    `IN (${make.literal(type)}, ${make.literal(type)})`,
  ]);
  if (random.chance(30))
    return { sql: `SELECT COUNT(*), SUM(n + ${random.below(2)}) FROM ${name} WHERE ${key} ${condition}` };
  return {
    sql: `SELECT id FROM ${name} WHERE ${key} ${condition} ORDER BY id LIMIT ${random.between(3, 4)}`,
    ordered: true,
  };
}

export function makeQuery(make: Expressions): Case {
  return make.random.pick([
    rows,
    rows,
    rows,
    sorted,
    sorted,
    aggregated,
    grouped,
    grouped,
    windowed,
    combined,
    point,
    point,
    ranged,
    ranged,
  ])(make);
}
