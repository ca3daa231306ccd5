import type { ByteString } from '../../charset/charset.js';
import { type Completion, NOTHING_DONE, type RowOutput } from '../../executor/execution.js';
import { Status } from '../../protocol/constants.js';
import type { RowFormat } from '../../protocol/messages.js';
import type { Outcome } from '../statement-context.js';
import type { ReplyWriter } from '../wire/handler.js';
import { reportError } from './error-packet.js';
import { writeListing } from './listing.js';
import type { Session } from './session.js';

/** Writes each statement's reply, and records in the session's diagnostics what it reported. */
export class Responder implements RowOutput {
  /** Another statement of the same command follows. */
  more = false;
  #rows: number | undefined;

  constructor(
    private readonly session: Session,
    readonly reply: ReplyWriter,
  ) {}

  /** Undefined unless the reply is a result set. */
  get rowCount(): number | undefined {
    return this.#rows;
  }

  get congested(): boolean {
    return this.reply.congested;
  }

  whenDrained(callback: () => void): void {
    this.reply.whenDrained(callback);
  }

  columns(definitions: readonly Buffer[]): void {
    this.#rows = 0;
    this.reply.columns(definitions, this.#status());
  }

  row(buffer: Buffer, start: number, end: number): void {
    this.#rows = (this.#rows ?? 0) + 1;
    this.reply.row(buffer, start, end);
  }

  requestFile(name: ByteString): AsyncIterable<Buffer> {
    return this.reply.requestFile(name);
  }

  complete(
    { affectedRows, insertId, info, warnings, warningCount, foundRows }: Completion,
    touchedTables: boolean,
  ): void {
    const { diagnostics, instance } = this.session;
    instance.workload.noteStatement(this.session, this.#rows ?? affectedRows);
    diagnostics.note(warnings, warningCount, touchedTables);
    if (this.#rows === undefined) {
      diagnostics.rowCount = affectedRows;
      const ok = { affectedRows, insertId, info, warnings: warningCount, status: this.#status() };
      this.reply.ok(ok, this.session.tracker.take());
      return;
    }
    diagnostics.rowCount = -1;
    diagnostics.foundRows = foundRows ?? this.#rows;
    this.#rows = undefined;
    this.reply.endRows(this.#status(), warningCount);
  }

  answer(outcome: Outcome, format: RowFormat, touchedTables: boolean): void {
    const { environment, diagnostics } = this.session;
    const { warnings = [] } = outcome;
    const completion = { ...NOTHING_DONE, warnings, warningCount: warnings.length };
    if (outcome.kind === 'listing') {
      writeListing(outcome, this, format, environment);
      this.complete({ ...completion, foundRows: touchedTables ? undefined : diagnostics.foundRows }, touchedTables);
      return;
    }
    const { affectedRows = 0, info = '' } = outcome;
    this.complete({ ...completion, affectedRows, info: environment.resultCharset.encode(info) }, touchedTables);
  }

  fail(cause: unknown): void {
    const { code, sqlState, message } = reportError(this.session, cause);
    this.session.instance.workload.noteStatement(this.session, -1);
    this.#rows = undefined;
    this.reply.error(code, sqlState, message);
  }

  /** Ends the command. The next one may start before this returns. */
  finish(): void {
    this.more = false;
    this.session.releaseTables();
    this.session.activity.end();
    this.reply.finish();
  }

  #status(): number {
    return this.session.status | (this.more ? Status.MORE_RESULTS_EXISTS : 0);
  }
}
