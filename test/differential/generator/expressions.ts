import type { Random } from './random.js';
import type { Column, Table } from './schema.js';
import { type ColumnType, FRACTIONS, type Kind } from './types.js';

/** A column as a statement names it. */
export interface Reference extends Column {
  readonly sql: string;
}

export type Scope = readonly Reference[];

export function scopeOf({ columns }: Table, alias?: string): Reference[] {
  return columns.map((column) => ({ ...column, sql: alias ? `${alias}.${column.name}` : column.name }));
}

export function ofKind(scope: Scope, ...kinds: Kind[]) {
  return scope.filter(({ type }) => kinds.includes(type.kind));
}

/** MariaDB gives a BIT another type or spelling when its plan has a temporary table. */
export function withoutBits<T extends { readonly scope: Scope }>(source: T) {
  return { ...source, scope: source.scope.filter(({ type }) => !type.sql.startsWith('BIT')) };
}

/** Leaves no two different rows tied. */
export function totalOrder(scope: Scope) {
  return scope.map(({ sql, type }) => (type.kind === 'text' ? `HEX(${sql})` : sql)).join(', ');
}

const COMPARISONS = ['=', '=', '<', '<=', '>', '>=', '<>', '<=>'];
/** Not `a%`: through an index, MariaDB misses `a` followed by a tab. */
const LIKE_PATTERNS = ['ab%', '%b', '_'];
/** Stands around a literal that may be sent as a parameter instead. */
export const LITERAL = /«(.*?)»/gs;

export class Expressions {
  #aliases = 0;
  /** A conversion that warns can fail a write, but only if the plan happens to evaluate it. */
  comparesWithoutWarnings = false;

  constructor(
    readonly random: Random,
    readonly tables: readonly Table[],
  ) {}

  /** A table under a new alias. */
  source(table = this.random.pick(this.tables)) {
    const alias = `x${this.#aliases++ % 100}`;
    return { table, alias, sql: `${table.name} ${alias}`, scope: scopeOf(table, alias) };
  }

  literal({ values, odd }: ColumnType, oddPercent = 12) {
    return `«${this.random.pick(this.random.chance(oddPercent) ? odd : values)}»`;
  }

  value({ type, nullable }: Column, oddPercent = 3) {
    if (['integer', 'decimal'].includes(type.kind) && this.random.chance(2)) return this.random.pick(FRACTIONS);
    return nullable && this.random.chance(15) ? 'NULL' : this.literal(type, oddPercent);
  }

  /** Favours the columns that tables are sharded on. */
  column(scope: Scope) {
    const keys = scope.filter(({ name }) => name === 'id' || name === 'k');
    return this.random.pick(keys.length > 0 && this.random.chance(50) ? keys : scope);
  }

  /** Two columns of one type, one from each side. */
  pair(left: Scope, right: Scope): [Reference, Reference] {
    const first = this.column(left);
    const alike = right.filter(
      ({ type }) => type === first.type || (type.kind === 'integer' && first.type.kind === 'integer'),
    );
    if (alike.length === 0) return this.pair(left, right);
    return [
      first,
      (this.random.chance(70) && alike.find(({ name }) => name === first.name)) || this.random.pick(alike),
    ];
  }

  equality(left: Scope, right: Scope) {
    const [first, second] = this.pair(left, right);
    return `${first.sql} ${this.random.chance(85) ? '=' : this.random.pick(COMPARISONS)} ${second.sql}`;
  }

  /** Small enough never to overflow, as the row that overflows first is not defined. */
  number(scope: Scope): string {
    const { random } = this;
    const { sql } = random.pick(ofKind(scope, 'integer', 'decimal'));
    return random.oneOf(
      () => `${sql} % ${random.between(2, 5)}`,
      () => `(${sql} % 100) * 1.5`,
      () => `COALESCE(${sql} % 7, -1)`,
      () => `(${sql} % 50) / 4`,
      () => `CASE WHEN ${this.condition(scope, 0)} THEN 1 ELSE ${sql} % 3 END`,
    );
  }

  scalar(scope: Scope): string {
    const { random } = this;
    const { sql, type } = this.column(scope);
    if (random.chance(60)) return sql;
    if (random.chance(50)) return this.number(scope);
    if (type.kind === 'text') return random.pick([`HEX(${sql})`, `CHAR_LENGTH(${sql})`, `CONCAT(${sql}, '!')`]);
    if (type.kind === 'date') return random.pick([`YEAR(${sql})`, `DATE(${sql})`, `${sql} + INTERVAL 1 DAY`]);
    return `${sql} IS NULL`;
  }

  aggregate(scope: Scope, distinctPercent = 25): string {
    const { random } = this;
    const any = this.column(scope).sql;
    const numeric = random.pick(ofKind(scope, 'integer', 'decimal', 'float')).sql;
    const whole = random.pick(ofKind(scope, 'integer')).sql;
    const distinct = random.maybe(distinctPercent, 'DISTINCT ');
    return random.oneOf(
      () => 'COUNT(*)',
      () => `COUNT(${distinct}${any})`,
      () => `${random.pick(['MIN', 'MAX'])}(${any})`,
      () => `${random.pick(['MIN', 'MAX'])}(${random.pick(scope).sql})`,
      () => `${random.pick(['SUM', 'AVG'])}(${distinct}${numeric})`,
      () => `${random.pick(['SUM', 'AVG'])}(${this.number(scope)})`,
      () => `${random.pick(['BIT_OR', 'BIT_XOR', 'BIT_AND'])}(${whole})`,
      () => `GROUP_CONCAT(${distinct}${whole} ORDER BY ${whole})`,
      () => `SUM(${whole}) / COUNT(*) + 1`,
    );
  }

  /** `depth` is how far conditions and subqueries may still nest. */
  condition(scope: Scope, depth: number): string {
    const { random } = this;
    if (depth > 0 && random.chance(45)) {
      const part = () => this.condition(scope, depth - 1);
      return random.oneOf(
        () => `${part()} AND ${part()}`,
        () => `(${part()} OR ${part()})`,
        () => `(${part()} OR ${part()} AND ${part()})`,
        () => `NOT (${part()})`,
        () => this.#subqueryCondition(scope, depth - 1),
        () => this.#subqueryCondition(scope, depth - 1),
      );
    }
    const { sql, type } = this.column(scope);
    const literal = () => this.literal(type, this.comparesWithoutWarnings && type.kind !== 'date' ? 0 : 12);
    const not = random.maybe(15, 'NOT ');
    return random.oneOf(
      () => `${sql} = ${literal()}`,
      () => `${sql} ${random.pick(COMPARISONS)} ${literal()}`,
      () => `${literal()} ${random.pick(COMPARISONS)} ${sql}`,
      () => `${sql} ${not}IN (${random.times(1, 5, literal).join(', ')}${random.maybe(10, ', NULL')})`,
      () => `${sql} ${not}BETWEEN ${literal()} AND ${literal()}`,
      () => `${sql} IS ${random.maybe(60, 'NOT ')}NULL`,
      () => (type.kind === 'text' ? `${sql} ${not}LIKE «'${random.pick(LIKE_PATTERNS)}'»` : `${sql} <> ${literal()}`),
    );
  }

  where(scope: Scope, percent: number, depth = 2) {
    return this.random.maybe(percent, () => ` WHERE ${this.condition(scope, depth)}`);
  }

  scalarSubquery(outer: Scope) {
    const { sql, scope } = this.source();
    const { random } = this;
    const value = random.pick(['COUNT(*)', `MAX(${random.pick(ofKind(scope, 'integer')).sql} % 40)`]);
    return `(SELECT ${value} FROM ${sql}${random.chance(70) ? ` WHERE ${this.equality(outer, scope)}` : this.where(scope, 50, 0)})`;
  }

  #subqueryCondition(outer: Scope, depth: number) {
    const { random } = this;
    const { sql, scope } = this.source();
    const [left, right] = this.pair(outer, scope);
    const not = random.maybe(35, 'NOT ');
    const column = () => `(SELECT ${right.sql} FROM ${sql}${this.where(scope, 60, depth)})`;
    const whole = random.pick(ofKind(outer, 'integer')).sql;
    return random.oneOf(
      () => `${left.sql} ${not}IN ${column()}`,
      () =>
        `${not}EXISTS (SELECT 1 FROM ${sql} WHERE ${left.sql} = ${right.sql}${random.maybe(50, () => ` AND ${this.condition(scope, depth)}`)})`,
      () =>
        `${whole} ${random.pick(['<', '>='])} ${random.pick(['ANY', 'ALL'])} (SELECT ${scope[0].sql} FROM ${sql}${this.where(scope, 80, 0)})`,
      () => `${whole} ${random.pick(COMPARISONS)} ${this.scalarSubquery(outer)}`,
    );
  }
}
