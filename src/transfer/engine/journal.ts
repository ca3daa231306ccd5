import type { Sink, Writer } from '../sinks/sink.js';
import type { Progress } from '../state/progress.js';

/** A subtask's receipts: at the destination where it commits them with the rows, else on disk just after the rows. */
export class Journal {
  private constructor(
    private readonly receipts: Map<string, string>,
    private readonly local: Progress | undefined,
  ) {}

  static async open({ ledger }: Sink, subtask: string, progress: Progress): Promise<Journal> {
    if (ledger) return new Journal(new Map(await ledger.read(subtask)), undefined);
    return new Journal(new Map(Object.entries(progress.stored.receipts)), progress);
  }

  get(item: string): string | undefined {
    return this.receipts.get(item);
  }

  async commit(writer: Writer, item: string, value: string): Promise<void> {
    await writer.commit({ item, value, replaces: this.receipts.get(item) });
    this.receipts.set(item, value);
    this.local?.update({ receipts: Object.fromEntries(this.receipts) });
  }
}
