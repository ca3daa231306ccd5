import type { Aggregate } from '../planner/plan.js';
import { decodeColumnDefinition } from '../protocol/column-definition.js';
import type { ColumnDefinition, RowFormat } from '../protocol/messages.js';
import { type Cell, cellFromText, cellToText, joinRow, splitRow } from '../protocol/row.js';
import type { Combiner, Window } from './combiner.js';
import { compareKey, keyValue } from './sort-key.js';

/** `digits` divided by ten to the power of `scale`. */
interface Decimal {
  readonly digits: bigint;
  readonly scale: number;
}

/** Servers divide in words of nine digits and then round, so a quotient that fills its last word is cut instead. */
const WORD_DIGITS = 9;

/** Combines each shard's one row of COUNT, SUM, AVG, MIN and MAX. */
export function aggregate(plan: Aggregate, window: Window, format: RowFormat): Combiner {
  const rows: Cell[][] = [];
  let definitions: readonly Buffer[] = [];
  let columns: readonly ColumnDefinition[] = [];
  const types = (): number[] => columns.map(({ type }) => type);
  const total = (position: number): Decimal | undefined =>
    sum(rows.flatMap((cells) => textOf(cells[position], columns[position], format) ?? []));

  function combined(): Cell[] {
    let hidden = plan.items.length;
    return plan.items.map((item, position) => {
      if (item.kind === 'extreme') {
        const keyAt = hidden++;
        const keyOf = (cells: Cell[]): ReturnType<typeof keyValue> =>
          keyValue(item.key, cells[keyAt]?.toString('latin1'));
        const candidates = rows.filter((cells) => cells[position]);
        return candidates.sort((left, right) => compareKey(item.key, keyOf(left), keyOf(right)))[0]?.[position] ?? null;
      }
      const column = columns[position];
      const value =
        item.kind === 'sum' ? total(position) : quotient(total(hidden++), total(hidden++), column?.decimals ?? 0);
      return value && column ? cellFromText(decimalText(value), column, format) : null;
    });
  }

  return {
    input: () => ({
      columns(payloads) {
        definitions = payloads;
        if (columns.length === 0) columns = payloads.map((payload) => decodeColumnDefinition(payload));
      },
      row: (buffer, start, end) => rows.push(splitRow(Buffer.from(buffer.subarray(start, end)), types(), format)),
      end() {},
    }),
    abandon() {},
    finish() {
      const payload = joinRow(combined(), types().slice(0, plan.items.length), format);
      window.columns(definitions.slice(0, plan.items.length));
      window.row(payload, 0, payload.length);
      return Promise.resolve();
    },
  };
}

function textOf(cell: Cell | undefined, column: ColumnDefinition | undefined, format: RowFormat): string | undefined {
  return cell && column ? cellToText(cell, column, format) : undefined;
}

function sum(texts: readonly string[]): Decimal | undefined {
  if (texts.length === 0) return undefined;
  const parts = texts.map((text) => text.split('.'));
  const scale = Math.max(...parts.map(([, fraction = '']) => fraction.length));
  return {
    digits: parts.reduce((total, [whole, fraction = '']) => total + BigInt(whole + fraction.padEnd(scale, '0')), 0n),
    scale,
  };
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
