import type { ByteString } from '../../charset/charset.js';
import { unsupported } from '../../errors/sql-error.js';
import { decodeColumnDefinition } from '../../protocol/column-definition.js';
import type { ColumnDefinition, RowFormat } from '../../protocol/messages.js';
import { cellToText, splitRow } from '../../protocol/row.js';
import type { StatementOutput } from './execution.js';

/** Takes the first rows of a statement that Floe runs for itself. */
export class CapturedRows implements StatementOutput {
  readonly congested = false;
  readonly rows: (ByteString | null)[][] = [];
  definitions: readonly ColumnDefinition[] = [];

  constructor(
    private readonly format: RowFormat,
    private readonly maxRows = Number.POSITIVE_INFINITY,
  ) {}

  whenDrained(callback: () => void): void {
    setImmediate(callback);
  }

  columns(definitions: readonly Buffer[]): void {
    this.definitions = definitions.map(decodeColumnDefinition);
  }

  row(buffer: Buffer, start: number, end: number): void {
    if (this.rows.length >= this.maxRows) return;
    const { definitions, format } = this;
    const cells = splitRow(
      buffer.subarray(start, end),
      definitions.map(({ type }) => type),
      format,
    );
    this.rows.push(
      definitions.map((definition, index) => (cells[index] ? cellToText(cells[index], definition, format) : null)),
    );
  }

  requestFile(): never {
    throw unsupported('LOAD DATA inside another statement');
  }
}
