import type { Sort } from '../planner/plan.js';
import type { RowFormat } from '../protocol/messages.js';
import { PayloadWriter } from '../protocol/payload-writer.js';
import type { Combiner, ShardInput, Window } from './combiner.js';
import { compareKeys, type KeyValue } from './sort-key.js';
import { type SortLayout, sortLayout } from './sort-layout.js';
import type { Spool } from './spool.js';

interface Row {
  readonly keys: readonly KeyValue[];
  readonly shard: number;
  readonly start: number;
  readonly end: number;
}

/** Sorts a few short rows that the shards send in any order. */
export class MemorySort implements Combiner {
  readonly #rows: Row[] = [];
  readonly #payloads: PayloadWriter;
  #layout: SortLayout | undefined;
  #shards = 0;

  constructor(
    private readonly plan: Sort,
    private readonly window: Window,
    spool: Spool,
    private readonly format: RowFormat,
  ) {
    this.#payloads = new PayloadWriter(spool.firstChunk());
  }

  input(): ShardInput {
    const shard = this.#shards++;
    return {
      columns: (definitions) => {
        this.#layout ??= sortLayout(this.plan, definitions, this.format);
      },
      row: (buffer, start, end) => this.#keep(shard, buffer, start, end),
      end() {},
    };
  }

  abandon(): void {}

  finish(): undefined {
    if (!this.#layout) throw new Error('No shard described its columns');
    const { keys, distinct } = this.plan;
    const payloads = this.#payloads.written();
    // Ties go to the lower shard, so that the order does not depend on which node answered first.
    this.#rows.sort((left, right) => compareKeys(keys, left.keys, right.keys) || left.shard - right.shard);
    this.window.columns(this.#layout.visible);
    let previous: Row | undefined;
    for (const row of this.#rows) {
      const repeats = distinct && previous !== undefined && compareKeys(keys, previous.keys, row.keys) === 0;
      if (!repeats) this.window.row(payloads, row.start, row.end);
      previous = row;
    }
  }

  #keep(shard: number, buffer: Buffer, start: number, end: number): void {
    const layout = this.#layout;
    if (!layout) throw new Error('A row came before its columns');
    const payloads = this.#payloads;
    const keys = layout.cut(buffer, start, end);
    const offset = payloads.length;
    payloads.bytes(buffer, layout.cutter.start, layout.cutter.end);
    this.#rows.push({ keys, shard, start: offset, end: payloads.length });
  }
}
