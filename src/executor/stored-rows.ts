import type { Column, Table } from '../catalog/schema.js';
import { physicalName } from '../planner/text/physical-sql.js';
import { type Shipped, shipKeySql, shippedKey, shipSql } from '../planner/text/shipping.js';
import { quoteIdentifier } from '../sql/quote.js';

/** Reads whole rows from a temporary table, with what it takes to find their shards. */
export class StoredRows {
  readonly #keys: readonly Column[];

  constructor(
    private readonly table: Table,
    readonly columns: readonly Column[],
  ) {
    const { placement } = table;
    const keys = placement.kind === 'sharded' ? placement.router.keyColumns : [];
    this.#keys = keys.flatMap((name) => table.column(name) ?? []);
  }

  /** The columns, then the shard keys. */
  listSql(alias: string): string {
    const name = (column: Column): string => `${alias}.${quoteIdentifier(column.name)}`;
    return [
      ...this.columns.map((column) => shipSql(column, name(column))),
      ...this.#keys.map((key) => shipKeySql(key, name(key))),
    ].join(', ');
  }

  shardOf(row: readonly Shipped[]): number {
    const { placement } = this.table;
    if (placement.kind !== 'sharded') return 0;
    // An id may have been filled in since the row was read.
    const positionOf = (key: Column, index: number): number =>
      key.autoIncrement ? this.columns.indexOf(key) : this.columns.length + index;
    return placement.router.placeStored(
      this.#keys.map((key, index) => shippedKey(key, row[positionOf(key, index)] ?? null)),
    );
  }

  /** What stands between the verb and the rows. */
  headSql(tableSql: string, ...further: string[]): string {
    return ` INTO ${tableSql} (${[...this.columns.map(({ name }) => quoteIdentifier(name)), ...further].join(', ')}) VALUES `;
  }

  shardHeads(): string[] {
    return this.table.shards.map((shard) => this.headSql(physicalName(shard)));
  }
}
