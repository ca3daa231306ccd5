import { TaskError } from '../errors.js';
import type { LogPosition, SchemaStep } from '../model/change.js';
import { describeTable, positionOf, type Table, type TableName } from '../model/table.js';
import { bytesOf, type Row } from '../model/value.js';
import type { Writer } from '../sinks/sink.js';
import type { Chunk, ChunkReader, Snapshot } from '../sources/source.js';
import { cascadesWithin, wavesOf } from './copy-order.js';
import { Follower } from './follower.js';
import type { SubtaskRun } from './subtask-run.js';

/**
 * Copies the chunks that have no receipt. The destination always holds the copied chunks as of one position. A snapshot
 * dies with its process, so after any break the log first brings those chunks to the position of a new snapshot.
 */
export class FullPhase {
  readonly #followsLog: boolean;

  constructor(private readonly run: SubtaskRun) {
    this.#followsLog = run.progress.stored.position !== undefined;
  }

  async copy(): Promise<void> {
    const { progress, journal, status, task, feed } = this.run;
    const chunks = progress.chunks ?? (await this.#plan());
    const items = new Map(chunks.map((chunk, index) => [chunk, `chunk ${index}`]));
    const copied = new Set(chunks.filter((chunk) => journal.get(items.get(chunk) as string) !== undefined));
    const left = chunks.filter((chunk) => !copied.has(chunk));
    const rowsIn = (some: Iterable<Chunk>): number => Math.round([...some].reduce((sum, { rows }) => sum + rows, 0));
    const counted = [...copied].reduce((sum, chunk) => sum + Number(journal.get(items.get(chunk) as string)), 0);
    status.chunks = { done: copied.size, total: chunks.length };
    status.rows = { done: counted, total: rowsIn(chunks) };
    if (left.length > 0 && progress.stored.copy !== 'done') {
      const readers = Math.min(task.full.workers, left.length);
      const snapshot = await feed.openSnapshot(progress.schema.tables, readers, this.#followsLog);
      if (snapshot.position) await this.#catchUp(snapshot.position, chunks, copied);
      progress.update({ copy: 'begun' });
      await this.#copyChunks(snapshot, left, items);
      snapshot.close();
    }
    status.chunks.done = chunks.length;
    status.rows.total = status.rows.done;
    progress.update({ copy: 'done' });
  }

  async #plan(): Promise<readonly Chunk[]> {
    const { feed, progress, task, source, sink, throttles } = this.run;
    // Only DDL matters so far.
    if (this.#followsLog)
      await Follower.follow(this.run, { until: await feed.head(), throttle: throttles.full, sieve: async () => [] });
    const chunks: Chunk[] = [];
    for (const table of progress.schema.tables) {
      const isWhole = sink.cascades && cascadesWithin(table, source.selection);
      chunks.push(...(await feed.planChunks(table, isWhole ? Number.POSITIVE_INFINITY : task.full.chunkRows)));
    }
    progress.planChunks(chunks);
    return chunks;
  }

  async #catchUp(until: LogPosition, planned: readonly Chunk[], copied: ReadonlySet<Chunk>): Promise<void> {
    const { feed, progress, sink, throttles } = this.run;
    if (feed.isAfter(progress.stored.position as LogPosition, until)) {
      throw new Error(`the source's snapshot, at ${until}, is older than what the task has read`);
    }
    // Without a ledger, parts of any chunk may have arrived, and they too must hear of every change.
    const isScoped = sink.ledger !== undefined || progress.stored.copy === 'waiting';
    const sieve = feed.sieve(isScoped ? { planned, copied } : undefined);
    const left = planned.filter((chunk) => !copied.has(chunk));
    await Follower.follow(this.run, {
      until,
      sieve,
      throttle: throttles.full,
      allow: (step) => this.#allow(step, left),
    });
  }

  /** Chunks name their table and the column that cuts it, so those must stay as they are. */
  #allow(step: SchemaStep, left: readonly Chunk[]): void {
    const { selection } = this.run.source;
    const chunkOf = (table: TableName): Chunk | undefined =>
      left.find((chunk) => selection.keyOf(chunk.table) === selection.keyOf(table));
    const range = chunkOf(step.table)?.range;
    const cutter = ({ columns }: Table): string => {
      const { kind, encoding } = columns[positionOf(columns, range?.column ?? '')] ?? {};
      return JSON.stringify([kind, encoding]);
    };
    const breaks =
      (step.kind === 'rename' && (chunkOf(step.before) ?? chunkOf(step.table))) ||
      (step.kind === 'create' && range) ||
      (step.kind === 'alter' && range && cutter(step.before) !== cutter(step.table));
    if (!breaks) return;
    throw new TaskError(
      `${describeTable(step.table)} was renamed, replaced or given another key while it was being copied; ` +
        'release the task and start it again',
    );
  }

  async #copyChunks(
    { readers, position }: Snapshot,
    left: readonly Chunk[],
    items: ReadonlyMap<Chunk, string>,
  ): Promise<void> {
    const { sink, feed, mapping, progress, journal, status, source } = this.run;
    const writers = await Promise.all(readers.map(() => sink.openWriter(feed.name, mapping)));
    for (const wave of wavesOf(progress.schema.tables, source.selection, sink.cascades && this.#followsLog)) {
      const tables = new Map(wave.map((table) => [source.selection.keyOf(table), table]));
      const queue = left.values();
      const work = async (reader: ChunkReader, index: number): Promise<void> => {
        for (const chunk of queue) {
          const [table, writer] = [tables.get(source.selection.keyOf(chunk.table)), writers[index] as Writer];
          if (!table) continue;
          const rows = await this.#copyChunk(reader, writer, table, chunk, position);
          await journal.commit(writer, items.get(chunk) as string, String(rows));
          status.chunks.done++;
          this.run.advanced();
        }
      };
      await this.run.together(readers.map(work));
    }
    for (const writer of writers) writer.close();
  }

  /** Returns how many rows it read. */
  async #copyChunk(
    reader: ChunkReader,
    writer: Writer,
    table: Table,
    chunk: Chunk,
    position?: LogPosition,
  ): Promise<number> {
    const { mapping, throttles, signal, status } = this.run;
    const target = mapping.targetOf(table);
    let count = 0;
    await throttles.full.take({ queriesPerSecond: 1 }, signal);
    for await (const batch of reader.read(table, chunk)) {
      const bytesPerRow = batch.reduce((sum, row) => sum + bytesOf(row), 0) / batch.length;
      for (let start = 0; start < batch.length; ) {
        const slice = batch.slice(start, start + throttles.full.batchRows(bytesPerRow));
        await throttles.full.take({ rowsPerSecond: slice.length, bytesPerSecond: slice.length * bytesPerRow }, signal);
        const rows = slice.map((row) => target.convert(row, 'insert')).filter((row): row is Row => row !== undefined);
        if (rows.length > 0) await writer.load(target, rows, position);
        start += slice.length;
        status.rows.done += slice.length;
      }
      count += batch.length;
    }
    return count;
  }
}
