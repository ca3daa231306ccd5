import type { ByteString } from '../../../charset/charset.js';
import type { Change } from '../../model/change.js';
import { positionOf, type Table } from '../../model/table.js';
import { type Row, toHex } from '../../model/value.js';
import { parseDdl } from '../../mysql/definition.js';
import { identifier, literal } from '../../mysql/sql-text.js';
import { differsIn, identifyingPositions, type Target, type TargetColumn } from '../../transform/target.js';

export interface Write {
  readonly sql: ByteString;
  /** The row that the statement must find. */
  readonly finds?: Row;
  /** Whether foreign keys act on it. */
  readonly cascades?: boolean;
  /** How many times it stores an ENUM's error value, which only a lenient session accepts. */
  readonly blanks?: number;
}

/** Builds the statements that write one table. */
export class TableStatements {
  readonly #name: ByteString;
  readonly #written: readonly number[];
  readonly #enums: readonly number[];
  readonly #shardKey: readonly number[];
  readonly #into: ByteString;

  /** `exact` tells that the table holds what the source held before each change. */
  constructor(
    private readonly target: Target,
    existing: Table,
    readonly exact: boolean,
    /** Whether the destination was left without the source's ALTERs, and so may lack columns. */
    lagsInShape: boolean,
  ) {
    const { columns } = target;
    const isWritten = ({ name }: TargetColumn): boolean => {
      const own = existing.columns[positionOf(existing.columns, name)];
      return own ? !own.generated : !lagsInShape;
    };
    this.#name = identifier(target.name);
    this.#written = columns.flatMap((column, position) => (isWritten(column) ? position : []));
    this.#enums = this.#written.filter(
      (position) => this.#column(position).kind === 'enum' && !this.#column(position).members?.includes(''),
    );
    this.#shardKey = shardColumns(existing)
      .map((name) => positionOf(columns, name))
      .filter((position) => position >= 0);
    this.#into = `INTO ${this.#name} (${this.#written.map((position) => identifier(this.#column(position).name)).join(', ')}) VALUES `;
  }

  insert(verb: 'INSERT' | 'INSERT IGNORE' | 'REPLACE', rows: readonly Row[], suffix: ByteString = ''): Write {
    const { columns } = this.target;
    const tuples = rows.map((row) => {
      let tuple = '';
      for (const position of this.#written)
        tuple += `${tuple ? ',' : '('}${literal(columns[position] as TargetColumn, row[position] ?? null)}`;
      return `${tuple})`;
    });
    const blanks = this.#enums.reduce((sum, position) => sum + rows.filter((row) => row[position] === '').length, 0);
    return { sql: `${verb} ${this.#into}${tuples.join(',')}${suffix}`, blanks };
  }

  /** INSERT IGNORE would also let through a value that does not fit. */
  insertUnlessPresent(rows: readonly Row[]): Write {
    const idle = this.#written.findLast((position) => !this.#shardKey.includes(position));
    if (idle === undefined) return this.insert('INSERT IGNORE', rows);
    const name = identifier(this.#column(idle).name);
    return this.insert('INSERT', rows, ` ON DUPLICATE KEY UPDATE ${name} = ${name}`);
  }

  /** Where the table is not exact, the source's rows overwrite the destination's, on whichever shard those are. */
  add(rows: readonly Row[]): Write[] {
    const { key } = this.target;
    if (this.exact || key.length === 0) return [this.insert('INSERT', rows)];
    if (this.#shardKey.every((position) => key.includes(position))) return [this.insert('REPLACE', rows)];
    return rows.flatMap((row) => [this.remove(row, false), this.insert('REPLACE', [row])]);
  }

  remove(row: Row, cascades: boolean): Write {
    return { sql: `DELETE FROM ${this.#name} ${this.#where(row)}`, finds: this.exact ? row : undefined, cascades };
  }

  update({ cascades }: Change<Target>, before: Row, after: Row): Write[] {
    const { key } = this.target;
    if (differsIn(this.#shardKey, before, after)) return [this.remove(before, false), ...this.add([after])];
    if (this.exact || key.length === 0) return this.#assign(before, after, cascades);
    const makeWay = cascades
      ? this.#assign(before, after, true)
      : differsIn(key, before, after)
        ? [this.remove(before, false)]
        : [];
    return [...makeWay, ...this.add([after])];
  }

  #assign(before: Row, after: Row, cascades: boolean): Write[] {
    // A time that is not assigned could be set by ON UPDATE CURRENT_TIMESTAMP.
    const isAssigned = (position: number): boolean => {
      const { stable, kind } = this.#column(position);
      const isRefreshed = !stable || kind === 'timestamp' || kind === 'datetime';
      return before[position] !== after[position] || (isRefreshed && !this.#shardKey.includes(position));
    };
    const assigned = this.#written.filter(isAssigned);
    if (assigned.length === 0) return [];
    const assignments = assigned.map((position) => this.#equals(position, after));
    const blanks = this.#enums.filter((position) => assigned.includes(position) && after[position] === '').length;
    const sql = `UPDATE ${this.#name} SET ${assignments.join(', ')} ${this.#where(before)}`;
    return [{ sql, finds: this.exact ? before : undefined, cascades, blanks }];
  }

  #where(row: Row): ByteString {
    const { key } = this.target;
    // The shard key lets the statement go to one shard.
    const routing = this.exact ? this.#shardKey.filter((position) => this.#column(position).stable) : [];
    const plain = [...new Set([...key, ...routing])].map((position) =>
      row[position] === null ? this.#sameBytes(position, row) : this.#equals(position, row),
    );
    if (key.length > 0) return `WHERE ${plain.join(' AND ')}`;
    const all = identifyingPositions(this.target).filter((position) => this.#written.includes(position));
    return `WHERE ${[...plain, ...all.map((position) => this.#sameBytes(position, row))].join(' AND ')} LIMIT 1`;
  }

  #equals(position: number, row: Row): ByteString {
    const column = this.#column(position);
    return `${identifier(column.name)} = ${literal(column, row[position] ?? null)}`;
  }

  /** Without a key, a collation's idea of equal could pick another row than the source changed. */
  #sameBytes(position: number, row: Row): ByteString {
    const [{ name, kind, encoding }, value] = [this.#column(position), row[position] ?? null];
    if (value === null) return `${identifier(name)} IS NULL`;
    if (kind === 'geometry') return `HEX(${identifier(name)}) = '${toHex(value).toUpperCase()}'`;
    if (kind !== 'text' && kind !== 'json') return this.#equals(position, row);
    return `CAST(CONVERT(${identifier(name)} USING ${encoding?.charset ?? 'utf8mb4'}) AS BINARY) = X'${toHex(value)}'`;
  }

  #column(position: number): TargetColumn {
    return this.target.columns[position] as TargetColumn;
  }
}

function shardColumns({ definition }: Table): string[] {
  const { statement } = parseDdl(definition);
  const sharding = statement.kind === 'create-table' ? statement.sharding : undefined;
  if (sharding?.kind !== 'sharded') return [];
  return [sharding.databaseFunction, sharding.tableFunction].flatMap(
    (call) => call?.columns.map(({ name }) => name) ?? [],
  );
}
