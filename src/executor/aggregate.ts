import type { Aggregate, SortKey } from '../planner/plan.js';
import { decodeColumnDefinition } from '../protocol/column-definition.js';
import type { ColumnDefinition, RowFormat } from '../protocol/messages.js';
import { copyOf } from '../protocol/payload-writer.js';
import { type Cell, cellFromText, cellToText, joinRow, splitRow } from '../protocol/row.js';
import type { Combiner, ShardInput, Window } from './combiner.js';
import { compareKey, type KeyValue, keyValue } from './sort-key.js';

/** `digits` divided by ten to the power of `scale`. */
interface Decimal {
  readonly digits: bigint;
  readonly scale: number;
}

/** Servers divide in words of nine digits and then round, so a quotient that fills its last word is cut instead. */
const WORD_DIGITS = 9;

interface Shape {
  readonly columns: readonly ColumnDefinition[];
  readonly types: readonly number[];
  readonly visible: readonly Buffer[];
}

const shapes = new WeakMap<readonly Buffer[], Shape>();

function shapeOf(definitions: readonly Buffer[], count: number): Shape {
  const known = shapes.get(definitions);
  if (known?.visible.length === count) return known;
  const columns = definitions.map((payload) => decodeColumnDefinition(payload));
  const shape = { columns, types: columns.map(({ type }) => type), visible: definitions.slice(0, count) };
  shapes.set(definitions, shape);
  return shape;
}

/** Combines each shard's one row of COUNT, SUM, AVG, MIN and MAX. */
export class Aggregation implements Combiner, ShardInput {
  readonly #rows: Cell[][] = [];
  #shape: Shape | undefined;

  constructor(
    private readonly plan: Aggregate,
    private readonly window: Window,
    private readonly format: RowFormat,
  ) {}

  input(): ShardInput {
    return this;
  }

  columns(definitions: readonly Buffer[]): void {
    this.#shape ??= shapeOf(definitions, this.plan.items.length);
  }

  row(buffer: Buffer, start: number, end: number): void {
    this.#rows.push(splitRow(copyOf(buffer, start, end), this.#shape?.types ?? [], this.format));
  }

  end(): void {}

  abandon(): void {}

  finish(): undefined {
    if (!this.#shape) throw new Error('No shard described its columns');
    const { columns, types, visible } = this.#shape;
    const payload = joinRow(this.#combined(columns), types.slice(0, visible.length), this.format);
    this.window.columns(visible);
    this.window.row(payload, 0, payload.length);
  }

  #combined(columns: readonly ColumnDefinition[]): Cell[] {
    let hidden = this.plan.items.length;
    return this.plan.items.map((item, position) => {
      if (item.kind === 'extreme') return this.#extreme(item.key, position, hidden++);
      const column = columns[position];
      const value =
        item.kind === 'sum'
          ? this.#total(columns, position)
          : quotient(this.#total(columns, hidden++), this.#total(columns, hidden++), column?.decimals ?? 0);
      return value && column ? cellFromText(decimalText(value), column, this.format) : null;
    });
  }

  #extreme(key: SortKey, position: number, keyPosition: number): Cell {
    const keyOf = (cells: Cell[]): KeyValue => keyValue(key, cells[keyPosition]?.toString('latin1'));
    const candidates = this.#rows.filter((cells) => cells[position]);
    return candidates.sort((left, right) => compareKey(key, keyOf(left), keyOf(right)))[0]?.[position] ?? null;
  }

  #total(columns: readonly ColumnDefinition[], position: number): Decimal | undefined {
    const column = columns[position];
    let total: Decimal | undefined;
    for (const cells of this.#rows) {
      const cell = cells[position];
      if (cell && column) total = sum(decimalOf(cellToText(cell, column, this.format)), total);
    }
    return total;
  }
}

function decimalOf(text: string): Decimal {
  const point = text.indexOf('.');
  if (point < 0) return { digits: BigInt(text), scale: 0 };
  return { digits: BigInt(text.slice(0, point) + text.slice(point + 1)), scale: text.length - point - 1 };
}

function sum(left: Decimal, right: Decimal | undefined): Decimal {
  if (!right) return left;
  const scale = Math.max(left.scale, right.scale);
  return { digits: digitsAt(scale, left) + digitsAt(scale, right), scale };
}

function digitsAt(wanted: number, { digits, scale }: Decimal): bigint {
  return wanted === scale ? digits : digits * 10n ** BigInt(wanted - scale);
}

function quotient(dividend: Decimal | undefined, count: Decimal | undefined, scale: number): Decimal | undefined {
  if (!dividend || !count?.digits) return undefined;
  const tenfold = (dividend.digits * 10n ** BigInt(scale - dividend.scale + 1)) / count.digits;
  const half = scale % WORD_DIGITS === 0 ? 0n : 5n;
  return { digits: (tenfold + (tenfold < 0n ? -half : half)) / 10n, scale };
}

function decimalText({ digits, scale }: Decimal): string {
  const text = String(digits < 0n ? -digits : digits).padStart(scale + 1, '0');
  const point = text.length - scale;
  return `${digits < 0n ? '-' : ''}${text.slice(0, point)}${scale > 0 ? '.' : ''}${text.slice(point)}`;
}
