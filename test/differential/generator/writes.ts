import { type Expressions, type Scope, scopeOf, totalOrder } from './expressions.js';
import type { Table } from './schema.js';

export function insertValues(make: Expressions, table: Table, verb: string, count: number) {
  const { random } = make;
  const listed = random.chance(50);
  const columns = table.columns.filter(
    ({ name, type }) => !listed || name === 'id' || type.sql === 'TEXT' || random.chance(80),
  );
  const row = () =>
    columns.map((column) =>
      column.name === 'id' && random.chance(60) ? `«${random.between(0, 60)}»` : make.value(column),
    );
  const rows = Array.from({ length: count }, () => `(${row().join(', ')})`);
  return `${verb} INTO ${table.name}${listed ? ` (${columns.map(({ name }) => name).join(', ')})` : ''} VALUES ${rows.join(', ')}`;
}

function assignments(make: Expressions, scope: Scope, mayChangeKeys: boolean) {
  const { random } = make;
  const columns = random.some(
    scope.filter(({ isKey }) => mayChangeKeys || !isKey),
    1,
    2,
  );
  const valueFor = (column: Scope[number]) =>
    column.type.sql === 'INT' && random.chance(60)
      ? `COALESCE(${column.sql}, 0) % 50 + ${random.between(0, 9)}`
      : make.value(column);
  return columns.map((column) => `${column.sql} = ${valueFor(column)}`).join(', ');
}

function insert(make: Expressions, table: Table) {
  const { random } = make;
  const count = random.pick([1, 1, 2, 4, 7]);
  if (random.chance(70))
    return insertValues(make, table, random.pick(['INSERT', 'INSERT', 'INSERT IGNORE', 'REPLACE']), count);
  const changes = random.chance(50) ? 'n = VALUES(n)' : assignments(make, scopeOf(table), random.chance(30));
  return `${insertValues(make, table, 'INSERT', count)} ON DUPLICATE KEY UPDATE ${changes}`;
}

function insertSelect(make: Expressions, table: Table) {
  const { random } = make;
  const { sql, scope, alias } = make.source();
  const texts = table.columns.filter(({ type }) => type.sql === 'TEXT');
  const names = ['id', 'k', 'n', ...texts.map(({ name }) => name)];
  const values = [`${alias}.id % 50 + ${random.between(0, 20)}`, `${alias}.k`, `${alias}.n`, ...texts.map(() => "'t'")];
  const select = `SELECT ${values.join(', ')} FROM ${sql}${make.where(scope, 70, 1)} ORDER BY ${totalOrder(scope)} LIMIT 6`;
  return `${random.pick(['INSERT', 'INSERT IGNORE', 'REPLACE'])} INTO ${table.name} (${names.join(', ')}) ${select}`;
}

function update(make: Expressions, table: Table) {
  const { random } = make;
  const scope = scopeOf(table, table.name);
  // Whether changed keys collide depends on the order of the rows.
  const isOrdered = random.chance(45);
  const order = isOrdered ? ` ORDER BY ${totalOrder(scope)}${random.maybe(60, ` LIMIT ${random.between(0, 4)}`)}` : '';
  const changes = assignments(make, scope, isOrdered || !table.hasPrimaryKey);
  return `UPDATE ${random.maybe(15, 'IGNORE ')}${table.name} SET ${changes}${make.where(scope, 92, isOrdered ? 0 : 2)}${order}`;
}

function remove(make: Expressions, table: Table) {
  const scope = scopeOf(table, table.name);
  if (make.random.chance(50))
    return `DELETE FROM ${table.name} WHERE ${make.condition(scope, 2)} AND n % 3 = ${make.random.below(3)}`;
  return `DELETE FROM ${table.name}${make.where(scope, 70, 1)} ORDER BY ${totalOrder(scope)} LIMIT ${make.random.between(0, 3)}`;
}

function joined(make: Expressions, table: Table) {
  const { random } = make;
  const target = make.source(table);
  const other = make.source(random.pick(make.tables.filter((each) => each !== table)));
  const join = `${target.sql} ${random.pick(['JOIN', 'LEFT JOIN'])} ${other.sql} ON ${make.equality(target.scope, other.scope)}`;
  const condition = make.condition([...target.scope, ...other.scope], 1);
  if (random.chance(35)) return `DELETE ${target.alias} FROM ${join} WHERE ${condition} AND ${target.alias}.id % 3 = 0`;
  return `UPDATE ${join} SET ${target.alias}.n = ${target.alias}.id % 9 WHERE ${condition}`;
}

export function makeWrite(make: Expressions, table: Table) {
  return make.random.pick([insert, insert, insert, insertSelect, update, update, update, remove, remove, joined])(
    make,
    table,
  );
}
