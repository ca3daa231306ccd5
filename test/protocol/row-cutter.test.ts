import fc from 'fast-check';
import { expect, test } from 'vitest';
import { ColumnType } from '../../src/protocol/constants.js';
import { joinRow } from '../../src/protocol/row.js';
import { RowCutter } from '../../src/protocol/row-cutter.js';

const cell = (type: number, length) =>
  fc.record({ type: fc.constant(type), value: fc.option(fc.uint8Array(length).map((bytes) => Buffer.from(bytes))) });
const text = cell(ColumnType.VAR_STRING, { maxLength: 300, size: 'max' });
const anyCell = fc.oneof(text, cell(ColumnType.LONG, { minLength: 4, maxLength: 4 }));

test('a cut row is the row of the columns that were kept', () => {
  const property = fc.property(
    fc.array(anyCell, { minLength: 1, maxLength: 20, size: 'max' }),
    fc.array(text, { maxLength: 12 }),
    fc.constantFrom('text', 'binary'),
    (kept, hidden, format) => {
      const rowOf = (cells) =>
        joinRow(
          cells.map(({ value }) => value),
          cells.map(({ type }) => type),
          format,
        );
      const payload = rowOf([...kept, ...hidden]);
      const cutter = new RowCutter(
        [...kept, ...hidden].map(({ type }) => type),
        kept.length,
        format,
      );
      expect(cutter.cut(payload)).toEqual(hidden.map(({ value }) => value?.toString('latin1') ?? null));
      expect(payload.subarray(cutter.start, cutter.end)).toEqual(rowOf(kept));
    },
  );
  fc.assert(property, { seed: 1, numRuns: 300 });
});
