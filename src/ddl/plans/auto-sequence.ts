import { newSequence, type SequenceState, sequenceError } from '../../catalog/sequence-state.js';
import type { ColumnShape } from '../../catalog/shape.js';
import type { SequenceType } from '../../sql/ast/sequence.js';

const PREFIX = 'AUTO_SEQ_';

/** A restart loses the rest of a block, so a narrow column takes small ones. The two narrowest also count from 1. */
const NARROW_COLUMNS: Readonly<Record<string, { readonly innerStep: bigint; readonly startWith?: bigint }>> = {
  tinyint: { innerStep: 1n, startWith: 1n },
  smallint: { innerStep: 10n, startWith: 1n },
  mediumint: { innerStep: 1000n },
};

export function isNarrow({ dataType }: ColumnShape): boolean {
  return NARROW_COLUMNS[dataType]?.startWith !== undefined;
}

export function implicitSequenceName(table: string): string {
  return PREFIX + table;
}

/** The table whose implicit sequence would have this name. */
export function tableOfSequence(name: string): string | undefined {
  return name.toUpperCase().startsWith(PREFIX) ? name.slice(PREFIX.length) : undefined;
}

/** `start` is the value of the table option AUTO_INCREMENT. */
export function autoSequence(table: string, column: ColumnShape, type: SequenceType, start?: string): SequenceState {
  if (type === 'time' && column.dataType !== 'bigint') {
    throw sequenceError(`AUTO_INCREMENT BY TIME needs a BIGINT column, and \`${column.name}\` is ${column.dataType}`);
  }
  const startWith = start !== undefined && /^\d+$/.test(start) && BigInt(start) > 0n ? BigInt(start) : undefined;
  const options = { ...NARROW_COLUMNS[column.dataType], ...(startWith && { startWith }) };
  return newSequence(implicitSequenceName(table), type, options);
}
