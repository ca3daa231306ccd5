import type { ByteString, Charset } from '../../charset/charset.js';
import { UNFIXED_DECIMALS } from '../../protocol/binary-value.js';
import { ColumnFlag } from '../../protocol/constants.js';
import type { BoundParameter } from '../../protocol/messages.js';
import { cellToText } from '../../protocol/row.js';
import { integerColumn, listing } from '../session/listing.js';
import type { Listing, ResultValue } from '../statement-context.js';
import { shownSql } from './slow-list.js';
import type { PhysicalRun } from './workload.js';

const MAX_STEPS = 5000;
const MAX_PARAMETERS = 100;

const COLUMNS = [
  ...[integerColumn('ID'), 'TYPE', 'GROUP_NAME', 'DBKEY_NAME', integerColumn('TIME_COST(MS)')],
  ...['CONNECTION_TIME_COST(MS)', integerColumn('ROWS'), 'STATEMENT', 'PARAMS'],
];

/** The physical statements of one TRACE statement. */
export class Trace {
  readonly #sql: string;
  readonly #startedAt = performance.now();
  readonly #steps: { readonly startedAt: number; readonly row: readonly ResultValue[] }[] = [];
  #plannedAt = Number.POSITIVE_INFINITY;
  #isOver = false;

  constructor(
    sql: ByteString,
    private readonly charset: Charset,
  ) {
    this.#sql = shownSql(sql, charset);
  }

  add(run: PhysicalRun, startedAt: number, parameters: readonly BoundParameter[] = []): void {
    if (this.#isOver || this.#steps.length >= MAX_STEPS) return;
    const { group, nodeId, ms, waitMs, rows, sql, isRead } = run;
    const values = parameters.slice(0, MAX_PARAMETERS).map(parameterText);
    const shownValues = values.length > 0 ? shownSql(`[${values.join(', ')}]`, this.charset) : null;
    const place = [isRead ? 'Query' : 'Update', group?.name ?? null, nodeId];
    const row = [...place, Math.round(ms), waitMs.toFixed(2), rows, shownSql(sql, this.charset), shownValues];
    this.#plannedAt = Math.min(this.#plannedAt, startedAt - waitMs);
    this.#steps.push({ startedAt, row });
  }

  end(): void {
    this.#isOver = true;
    this.#plannedAt = Math.min(this.#plannedAt, performance.now());
  }

  rows(): ResultValue[][] {
    const planningMs = Math.round(this.#plannedAt - this.#startedAt);
    const steps = this.#steps.sort((left, right) => left.startedAt - right.startedAt).map(({ row }) => row);
    const planning = ['Optimize', 'DRDS', 'DRDS', planningMs, '0.00', 0, this.#sql, null];
    return [planning, ...steps].map((row, id) => [id, ...row]);
  }
}

export function showTrace(trace: Trace | undefined): Listing {
  return listing(COLUMNS, trace?.rows() ?? []);
}

function parameterText({ type, unsigned, value }: BoundParameter): ByteString {
  if (value === null) return 'NULL';
  return cellToText(
    value.subarray(0, 256),
    { type, flags: unsigned ? ColumnFlag.UNSIGNED : 0, decimals: UNFIXED_DECIMALS, length: 0 },
    'binary',
  );
}
