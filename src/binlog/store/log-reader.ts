import { type FileHandle, open } from 'node:fs/promises';
import { join } from 'node:path';
import {
  CHECKSUM_BYTES,
  CorruptEventError,
  decodeHeader,
  HEADER_BYTES,
  hasValidChecksum,
  OFFSET_RANGE,
} from '../codec/event.js';
import { describePosition, type Position } from '../codec/position.js';

const CHUNK_BYTES = 128 * 1024;

/** Reads the events of one of the log's files. It stays readable if it is purged meanwhile. */
export class LogReader {
  readonly #chunk = Buffer.allocUnsafeSlow(CHUNK_BYTES);

  private constructor(
    private readonly handle: FileHandle,
    readonly file: string,
  ) {}

  /** Undefined if there is no such file. */
  static async open(directory: string, file: string): Promise<LogReader | undefined> {
    try {
      return new LogReader(await open(join(directory, file), 'r'), file);
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code === 'ENOENT') return undefined;
      throw error;
    }
  }

  /** How far it may be read, in a log that ends at `end`. */
  async limit(end: Position): Promise<number> {
    return end.file === this.file ? end.offset : (await this.handle.stat()).size;
  }

  /** At least one whole event, valid until the next call. Throws if none starts at the offset. */
  async read(offset: number, limit: number): Promise<Buffer[]> {
    const chunk = await this.#fill(this.#chunk.subarray(0, Math.min(CHUNK_BYTES, limit - offset)), offset);
    const events: Buffer[] = [];
    for (let at = 0; at + HEADER_BYTES <= chunk.length; ) {
      const { length, end } = decodeHeader(chunk, at);
      const expectedEnd = offset + at + length;
      if (length < HEADER_BYTES + CHECKSUM_BYTES || expectedEnd > limit || end !== expectedEnd % OFFSET_RANGE) break;
      if (at + length <= chunk.length) events.push(chunk.subarray(at, at + length));
      else if (at === 0) events.push(await this.#fill(Buffer.allocUnsafe(length), offset));
      at += length;
    }
    if (events[0] && hasValidChecksum(events[0])) return events;
    throw new CorruptEventError(`No event starts at ${describePosition({ file: this.file, offset })}`);
  }

  close(): Promise<void> {
    return this.handle.close();
  }

  async #fill(buffer: Buffer, offset: number): Promise<Buffer> {
    for (let done = 0; done < buffer.length; ) {
      const { bytesRead } = await this.handle.read(buffer, done, buffer.length - done, offset + done);
      if (bytesRead === 0) throw new CorruptEventError(`${this.file} has been cut short`);
      done += bytesRead;
    }
    return buffer;
  }
}
