import { randomUUID } from 'node:crypto';
import { closeSync, openSync, unlinkSync } from 'node:fs';
import { join } from 'node:path';
import type { Rows, RowsType } from '../codec/rows-event.js';
import type { TableMap } from '../codec/table-map.js';
import { readExactly, writeFully } from '../store/file-io.js';

/** One rows event of a node's transaction. */
export interface Change extends Rows {
  /** Of the statement that made it. */
  readonly stamp: bigint;
  readonly table: TableMap;
}

export interface Extent {
  readonly count: number;
  readonly bytes: number;
}

const SPILL_BYTES = 2 * 1024 * 1024;
/** The stamp, the table's index, the data's length, the flags and the type. */
const RECORD_HEAD_BYTES = 19;

/** A transaction's changes on one node: in memory while they are few, then in a file without a name. */
export class Changes {
  #kept: Change[] = [];
  #count = 0;
  #bytes = 0;
  #file: number | undefined;
  #tables: Map<TableMap, number> | undefined;

  constructor(private readonly spillDirectory: string) {}

  get count(): number {
    return this.#count;
  }

  get bytes(): number {
    return this.#bytes;
  }

  /** Copies the data. */
  append(stamp: bigint, table: TableMap, { type, flags, data }: Rows): void {
    if (this.#file === undefined && this.#bytes + data.length > SPILL_BYTES) this.#spill();
    if (this.#file === undefined) this.#kept.push({ stamp, table, type, flags, data: Buffer.from(data) });
    else this.#write(this.#file, this.#bytes, { stamp, table, type, flags, data });
    this.#count++;
    this.#bytes += RECORD_HEAD_BYTES + data.length;
  }

  /** Forgets what was appended since it had this extent. */
  rewind({ count, bytes }: Extent): void {
    this.#kept.splice(count);
    this.#count = count;
    this.#bytes = bytes;
  }

  /** A change's data is valid until the next is taken. */
  read(): Iterator<Change, undefined> {
    return this.#file === undefined ? this.#kept.values() : this.#readFile(this.#file);
  }

  discard(): void {
    if (this.#file !== undefined) closeSync(this.#file);
    this.#file = undefined;
  }

  #spill(): void {
    const path = join(this.spillDirectory, `spill-${randomUUID()}`);
    const file = openSync(path, 'wx+', 0o600);
    this.#file = file;
    unlinkSync(path);
    let offset = 0;
    for (const change of this.#kept) offset = this.#write(file, offset, change);
    this.#kept = [];
  }

  #write(file: number, offset: number, { stamp, table, type, flags, data }: Change): number {
    this.#tables ??= new Map();
    const index = this.#tables.get(table) ?? this.#tables.size;
    this.#tables.set(table, index);
    const head = Buffer.allocUnsafe(RECORD_HEAD_BYTES);
    head.writeBigUInt64LE(stamp);
    head.writeUInt32LE(index, 8);
    head.writeUInt32LE(data.length, 12);
    head.writeUInt16LE(flags, 16);
    head.writeUInt8(type, 18);
    writeFully(file, head, offset);
    writeFully(file, data, offset + RECORD_HEAD_BYTES);
    return offset + RECORD_HEAD_BYTES + data.length;
  }

  *#readFile(file: number): Generator<Change, undefined> {
    const tables = [...(this.#tables?.keys() ?? [])];
    const head = Buffer.allocUnsafe(RECORD_HEAD_BYTES);
    let room = Buffer.alloc(0);
    for (let offset = 0; offset < this.#bytes; ) {
      readExactly(file, head, offset);
      const length = head.readUInt32LE(12);
      if (length > room.length) room = Buffer.allocUnsafe(length);
      const data = readExactly(file, room.subarray(0, length), offset + RECORD_HEAD_BYTES);
      offset += RECORD_HEAD_BYTES + length;
      const table = tables[head.readUInt32LE(8)] as TableMap;
      const type = head.readUInt8(18) as RowsType;
      yield { stamp: head.readBigUInt64LE(0), table, type, flags: head.readUInt16LE(16), data };
    }
    return undefined;
  }
}
