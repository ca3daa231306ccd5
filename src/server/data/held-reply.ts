import type { ReplySink } from '../../nodes/request.js';
import type { Ok } from '../../protocol/messages.js';
import { copyOf } from '../../protocol/payload-writer.js';

/**
 * Keeps a lookup's reply until it is known to be whole and free of warnings. On a shared connection, the warnings
 * would be gone before they could be read.
 */
export class HeldReply implements ReplySink {
  #definitions: readonly Buffer[] = [];
  #row: Buffer | undefined;
  #rows = 0;
  #abandoned = false;

  constructor(
    private readonly target: ReplySink,
    /** Runs the statement again, on a connection of its own. */
    private readonly retry: () => void,
  ) {}

  abandon(): void {
    this.#abandoned = true;
  }

  columns(definitions: readonly Buffer[]): void {
    this.#definitions = definitions;
  }

  row(buffer: Buffer, start: number, end: number): void {
    if (this.#rows++ === 0) this.#row = copyOf(buffer, start, end);
  }

  end(ok: Ok): void {
    if (this.#abandoned) return;
    if (ok.warnings > 0 || this.#rows > 1) {
      this.retry();
      return;
    }
    this.target.columns(this.#definitions);
    if (this.#row) this.target.row(this.#row, 0, this.#row.length);
    this.target.end(ok);
  }

  fail(): void {
    if (!this.#abandoned) this.retry();
  }
}
