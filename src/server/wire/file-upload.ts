import type { ByteString } from '../../charset/charset.js';
import { SqlError } from '../../errors/sql-error.js';
import type { Channel } from '../../protocol/channel.js';
import { Marker } from '../../protocol/constants.js';
import { fileCutShort } from './refusals.js';

/** A client's file on its way in. It is read only as fast as it is taken. */
export class FileUpload {
  /** The client has sent the file's end, or never will. */
  done = false;
  #latest: Promise<unknown> = Promise.resolve();

  /** Asks the client for it. */
  constructor(
    private readonly channel: Channel,
    name: ByteString,
  ) {
    channel.out.begin().uint8(Marker.LOCAL_FILE).text(name).end();
    channel.flush();
  }

  /** Undefined at the end. */
  next(): Promise<Buffer | undefined> {
    const piece = this.#latest.then(() => this.#read());
    this.#latest = piece;
    return piece;
  }

  async discard(): Promise<void> {
    while (!this.done) await this.next().catch(() => undefined);
  }

  async #read(): Promise<Buffer | undefined> {
    if (this.done) return undefined;
    try {
      const piece = await this.channel.read();
      this.done = piece.length === 0;
      return this.done ? undefined : piece;
    } catch (error) {
      this.done = true;
      throw error instanceof SqlError ? error : fileCutShort();
    }
  }
}
