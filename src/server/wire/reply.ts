import type { ByteString } from '../../charset/charset.js';
import type { Channel } from '../../protocol/channel.js';
import { encodeColumnDefinition } from '../../protocol/column-definition.js';
import { BINARY_COLLATION_ID, Capability, ColumnFlag, ColumnType, Marker } from '../../protocol/constants.js';
import type { Ok, StateChange } from '../../protocol/messages.js';
import type { PacketWriter } from '../../protocol/packet-writer.js';
import { plainOk, writeEof, writeError, writeOk } from '../../protocol/replies.js';
import { FileUpload } from './file-upload.js';
import type { PreparedStatement, ReplyWriter } from './handler.js';
import { fileCutShort, localFilesDisabled } from './refusals.js';

/** A long reply goes out in pieces of about this size. */
const FLUSH_BYTES = 96 * 1024;
const FIRST_REPLY_SEQUENCE = 1;
const NO_DEFAULT_VALUE = 0xfb;

const PARAMETER_DEFINITION = encodeColumnDefinition({
  schema: '',
  table: '',
  originalTable: '',
  name: '?',
  originalName: '',
  collationId: BINARY_COLLATION_ID,
  length: 0,
  type: ColumnType.VAR_STRING,
  flags: ColumnFlag.BINARY,
  decimals: 0,
});

/** The frames that open a result set, numbered for the start of a reply. */
const openings = new WeakMap<readonly Buffer[], { readonly frames: Buffer; readonly nextSequence: number }>();

function writeOpening(out: PacketWriter, definitions: readonly Buffer[]): void {
  out.begin().count(definitions.length).end();
  for (const definition of definitions) out.packet(definition);
}

/** Writes one session's replies. Outside a command, and once the session has closed, it writes nothing. */
export class Reply implements ReplyWriter {
  readonly #out: PacketWriter;
  readonly #deprecateEof: boolean;
  #open = false;
  #upload: FileUpload | undefined;

  constructor(
    private readonly channel: Channel,
    private readonly capabilities: number,
    private readonly finished: () => void,
  ) {
    this.#out = channel.out;
    this.#deprecateEof = (capabilities & Capability.DEPRECATE_EOF) !== 0;
  }

  get congested(): boolean {
    return this.channel.congested;
  }

  start(): void {
    this.#open = true;
  }

  abandon(): void {
    this.#open = false;
  }

  /** Ends a login, which is no command. */
  welcome(status: number, changes: readonly StateChange[] | undefined): void {
    this.start();
    this.ok(plainOk(status), changes);
    this.abandon();
    this.flush();
  }

  ok(ok: Ok, changes?: readonly StateChange[]): void {
    if (!this.#open) return;
    writeOk(this.#out.begin(), ok, this.capabilities & Capability.SESSION_TRACK ? changes : undefined);
    this.#endPacket();
  }

  error(code: number, sqlState: string, message: ByteString): void {
    if (!this.#open) return;
    writeError(this.#out.begin(), { code, sqlState, message });
    this.#endPacket();
  }

  columns(definitions: readonly Buffer[], status: number): void {
    if (!this.#open) return;
    const out = this.#out;
    const first = out.sequence === FIRST_REPLY_SEQUENCE;
    const known = first ? openings.get(definitions) : undefined;
    if (known) {
      out.bytes(known.frames);
      out.sequence = known.nextSequence;
    } else {
      const start = out.length;
      writeOpening(out, definitions);
      if (first) openings.set(definitions, { frames: out.copyFrom(start), nextSequence: out.sequence });
    }
    this.#endDefinitions(status);
  }

  row(buffer: Buffer, start: number, end: number): void {
    if (!this.#open) return;
    this.#out.packet(buffer, start, end);
    if (this.#out.length >= FLUSH_BYTES) this.flush();
  }

  endRows(status: number, warnings: number): void {
    if (!this.#open) return;
    writeEof(this.#out.begin(), status, warnings, this.#deprecateEof);
    this.#endPacket();
  }

  /** The answer to COM_STMT_PREPARE. */
  prepared(id: number, { parameterCount, columns }: PreparedStatement, status: number): void {
    if (!this.#open) return;
    this.#out.begin().uint8(Marker.OK).uint32(id).uint16(columns.length).uint16(parameterCount).zeros(3).end();
    for (const definitions of [Array<Buffer>(parameterCount).fill(PARAMETER_DEFINITION), columns]) {
      for (const definition of definitions) this.#out.packet(definition);
      if (definitions.length > 0) this.#endDefinitions(status);
    }
  }

  /** The answer to COM_FIELD_LIST. */
  fields(definitions: readonly Buffer[], status: number): void {
    if (!this.#open) return;
    for (const definition of definitions) this.#out.begin().bytes(definition).uint8(NO_DEFAULT_VALUE).end();
    this.endRows(status, 0);
  }

  /** A client reads nothing while it sends a file, and the packets' numbers depend on the file's length. */
  flush(): void {
    if (this.#upload === undefined || this.#upload.done) this.channel.flush();
  }

  whenDrained(callback: () => void): void {
    this.channel.whenDrained(callback);
  }

  async *requestFile(name: ByteString): AsyncIterable<Buffer> {
    if (!(this.capabilities & Capability.LOCAL_FILES)) throw localFilesDisabled();
    if (!this.#open) throw fileCutShort();
    const upload = new FileUpload(this.channel, name);
    this.#upload = upload;
    for (let piece = await upload.next(); piece; piece = await upload.next()) yield piece;
    if (!this.#open) throw fileCutShort();
  }

  finish(): void {
    if (!this.#open) return;
    this.#open = false;
    if (this.#upload) void this.#finishAfter(this.#upload);
    else this.#send();
  }

  async #finishAfter(upload: FileUpload): Promise<void> {
    this.#upload = undefined;
    if (!upload.done) {
      await upload.discard();
      this.channel.answerNext();
      this.#out.renumber(this.#out.sequence);
    }
    this.#send();
  }

  #send(): void {
    this.channel.flushSoon();
    this.finished();
  }

  #endPacket(): void {
    this.#out.end();
    if (this.#out.length >= FLUSH_BYTES) this.flush();
  }

  #endDefinitions(status: number): void {
    if (!this.#deprecateEof) this.endRows(status, 0);
  }
}
