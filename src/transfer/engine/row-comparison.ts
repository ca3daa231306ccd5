import { hash } from 'node:crypto';
import { crc32 } from 'node:zlib';
import type { Row } from '../model/value.js';

/** Reads all of a side's rows, afresh at each call. */
type Side = () => AsyncIterable<readonly Row[]>;

export interface RowDifference {
  readonly kind: 'missing' | 'extra' | 'different';
  /** The source's, except for an extra one. */
  readonly row: Row;
  /** Where a different row differs. */
  readonly positions?: readonly number[];
}

interface Comparison {
  readonly sourceRows: number;
  readonly destinationRows: number;
  readonly differences: readonly RowDifference[];
  /** Whether there are more than those listed. */
  readonly truncated: boolean;
}

const BUCKETS = 2 ** 16;
const LANES = 4;
/** How much of the suspect rows is held at a time. */
const MAX_HELD_BYTES = 32 * 1024 * 1024;

function encode(row: Row, positions: readonly number[]): string {
  let text = '';
  for (const position of positions) {
    const value = row[position] ?? null;
    text += value === null ? '-' : `${value.length}:${value}`;
  }
  return text;
}

/**
 * Compares two sets of rows in flat memory and in no particular order, so no collation has a say. The first pass sums
 * digests in buckets by key. Only if some buckets differ does a second pass gather their rows.
 */
export class RowComparison {
  constructor(
    private readonly key: readonly number[],
    private readonly compared: readonly number[],
  ) {}

  async compare(source: Side, destination: Side, limit: number): Promise<Comparison> {
    const [balances, sizes] = [new Int32Array(BUCKETS * LANES), new Float64Array(BUCKETS)];
    const [sourceRows, destinationRows] = await Promise.all([
      this.#tally(source, 1, balances, sizes),
      this.#tally(destination, -1, balances, sizes),
    ]);
    const suspects = [...sizes.keys()].filter((bucket) =>
      balances.subarray(bucket * LANES, (bucket + 1) * LANES).some(Boolean),
    );
    const differences: RowDifference[] = [];
    while (suspects.length > 0 && differences.length <= limit) {
      const round = new Set<number>();
      for (let bytes = 0; suspects.length > 0 && bytes < MAX_HELD_BYTES; ) {
        const bucket = suspects.pop() as number;
        round.add(bucket);
        bytes += sizes[bucket] as number;
      }
      const [ours, theirs] = await Promise.all([this.#gather(source, round), this.#gather(destination, round)]);
      for (const key of [...new Set([...ours.keys(), ...theirs.keys()])].sort()) {
        if (differences.length <= limit)
          differences.push(...this.#match(ours.get(key) ?? [], theirs.get(key) ?? []).slice(0, limit + 1));
      }
    }
    return {
      sourceRows,
      destinationRows,
      differences: differences.slice(0, limit),
      truncated: differences.length > limit,
    };
  }

  async #tally(side: Side, sign: number, balances: Int32Array, sizes: Float64Array): Promise<number> {
    let count = 0;
    for await (const rows of side()) {
      for (const row of rows) {
        const [bucket, text] = [crc32(encode(row, this.key)) % BUCKETS, encode(row, this.compared)];
        const digest = hash('sha256', text, 'buffer');
        for (let lane = 0; lane < LANES; lane++)
          (balances[bucket * LANES + lane] as number) += sign * digest.readInt32LE(lane * 4);
        (sizes[bucket] as number) += text.length + row.length * 32;
      }
      count += rows.length;
    }
    return count;
  }

  async #gather(side: Side, buckets: ReadonlySet<number>): Promise<Map<string, Row[]>> {
    const byKey = new Map<string, Row[]>();
    for await (const rows of side()) {
      for (const row of rows) {
        const key = encode(row, this.key);
        if (!buckets.has(crc32(key) % BUCKETS)) continue;
        if (!byKey.has(key)) byKey.set(key, []);
        byKey.get(key)?.push(row);
      }
    }
    return byKey;
  }

  /** Of the rows under one key. There are several where a table has no key, or the destination does not enforce it. */
  #match(ours: readonly Row[], theirs: Row[]): RowDifference[] {
    const differing = (a: Row, b: Row): number[] => this.compared.filter((position) => a[position] !== b[position]);
    const unmatched = ours.filter((row) => {
      const twin = theirs.findLastIndex((other) => differing(row, other).length === 0);
      return twin < 0 || !theirs.splice(twin, 1);
    });
    const lacking = unmatched.map((row): RowDifference => {
      const other = theirs.pop();
      return other ? { kind: 'different', row, positions: differing(row, other) } : { kind: 'missing', row };
    });
    return [...lacking, ...theirs.map((row): RowDifference => ({ kind: 'extra', row }))];
  }
}
