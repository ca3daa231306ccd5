import { MAX_FRAME_BYTES, Marker } from '../protocol/constants.js';
import type { Ok } from '../protocol/messages.js';
import { MalformedPacketError, PayloadReader } from '../protocol/payload-reader.js';
import { decodeError, decodeOk, plainOk } from '../protocol/replies.js';
import type { ColumnCache, ColumnList } from './column-cache.js';
import { NodeError } from './errors.js';
import type { ReplySink } from './request.js';

/** A sink that may also expect one of the replies that are neither OK nor rows. */
export interface Expectation extends ReplySink {
  /** Marks the reply to COM_STMT_PREPARE. It is called first, and `columns` follows if there are any. */
  prepared?(statementId: number, parameterCount: number): void;
  fileWanted?(): void;
}

const PREPARED = plainOk(0);

/** Hands the packets of a connection that has DEPRECATE_EOF to the sinks that await them, in order. */
export class ReplyDecoder {
  readonly awaiting: Expectation[] = [];
  affectedRows = 0;
  #inRows = false;
  #parametersLeft = 0;
  #columnsLeft = 0;
  #columns: ColumnList;

  constructor(private readonly cache: ColumnCache) {
    this.#columns = cache.empty;
  }

  packet(buffer: Buffer, start: number, end: number): void {
    const sink = this.awaiting[0];
    const marker = start < end ? buffer[start] : undefined;
    if (marker === Marker.ERROR) this.#fail(new NodeError(decodeError(buffer, start, end)));
    else if (sink === undefined) throw new MalformedPacketError('it answers no request');
    else if (this.#inRows) {
      // A row can start with the same byte, but only if its first value fills a frame.
      if (marker === Marker.EOF && end - start < MAX_FRAME_BYTES) this.#end(decodeOk(buffer, start, end));
      else sink.row(buffer, start, end);
    } else if (this.#parametersLeft + this.#columnsLeft > 0) this.#definition(sink, buffer, start, end);
    else if (sink.prepared) this.#startPrepared(sink, new PayloadReader(buffer, start + 1, end));
    else if (marker === Marker.OK) this.#end(decodeOk(buffer, start, end));
    else if (marker === Marker.LOCAL_FILE && sink.fileWanted) sink.fileWanted();
    else this.#expectColumns(new PayloadReader(buffer, start, end).count());
  }

  #expectColumns(count: number): void {
    this.#columnsLeft = count;
    this.#columns = this.cache.empty;
  }

  #startPrepared(sink: Expectation, reader: PayloadReader): void {
    const statementId = reader.uint32();
    this.#expectColumns(reader.uint16());
    this.#parametersLeft = reader.uint16();
    sink.prepared?.(statementId, this.#parametersLeft);
    if (this.#parametersLeft + this.#columnsLeft === 0) this.#end(PREPARED);
  }

  #definition(sink: Expectation, buffer: Buffer, start: number, end: number): void {
    if (this.#parametersLeft > 0) this.#parametersLeft--;
    else {
      this.#columns = this.cache.extend(this.#columns, buffer, start, end);
      if (--this.#columnsLeft === 0) sink.columns(this.#columns.definitions);
    }
    if (this.#parametersLeft + this.#columnsLeft > 0) return;
    if (sink.prepared) this.#end(PREPARED);
    else this.#inRows = true;
  }

  #end(ok: Ok): void {
    this.#inRows = false;
    this.affectedRows += ok.affectedRows;
    this.awaiting.shift()?.end(ok);
  }

  /** A node that is about to hang up says why without being asked. */
  #fail(error: NodeError): void {
    this.#inRows = false;
    this.#parametersLeft = this.#columnsLeft = 0;
    const sink = this.awaiting.shift();
    if (sink === undefined) throw error;
    sink.fail(error);
  }
}
