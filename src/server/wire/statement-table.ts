import type { SqlError } from '../../errors/sql-error.js';
import { type ParameterState, readParameters } from '../../protocol/execute.js';
import type { PayloadReader } from '../../protocol/payload-reader.js';
import type { Limits } from '../options.js';
import type { PreparedStatement } from './handler.js';
import {
  noSuchParameter,
  tooManyStatements,
  tooMuchLongData,
  tooMuchStatementText,
  unknownStatement,
} from './refusals.js';

/** What keeping one piece of long data costs at the least, however short it is. */
const SMALLEST_PIECE_BYTES = 128;
const LARGEST_ID = 0x7fff_ffff;

interface Entry extends ParameterState {
  readonly statement: PreparedStatement;
  readonly textBytes: number;
  longDataBytes: number;
  /** Long data gets no reply, so its refusal waits for the execution. */
  refusal: SqlError | undefined;
}

/** One connection's prepared statements, by the ids that its client knows them by. */
export class StatementTable {
  readonly #entries = new Map<number, Entry>();
  #lastId = 0;
  #textBytes = 0;
  #longDataBytes = 0;

  constructor(private readonly limits: Limits) {}

  checkRoomFor(textBytes: number): void {
    const { maxPreparedStatements, maxPacketBytes } = this.limits;
    if (this.#entries.size >= maxPreparedStatements) throw tooManyStatements(maxPreparedStatements);
    if (this.#textBytes + textBytes > maxPacketBytes) throw tooMuchStatementText(maxPacketBytes);
  }

  add(statement: PreparedStatement, textBytes: number): number {
    do this.#lastId = (this.#lastId % LARGEST_ID) + 1;
    while (this.#entries.has(this.#lastId));
    const entry = { statement, textBytes, types: undefined, longData: undefined, longDataBytes: 0, refusal: undefined };
    this.#entries.set(this.#lastId, entry);
    this.#textBytes += textBytes;
    return this.#lastId;
  }

  /** The reader's buffer must be one that the statement may keep. */
  execute(reader: PayloadReader): void {
    const entry = this.find(reader.uint32(), 'mysqld_stmt_execute');
    try {
      const parameters = readParameters(reader, entry.statement.parameterCount, entry);
      if (entry.refusal) throw entry.refusal;
      entry.statement.execute(parameters);
    } catch (error) {
      // Without the pieces that were refused, the rest of the packet reads as nonsense.
      throw entry.refusal ?? error;
    } finally {
      this.#dropLongData(entry);
    }
  }

  addLongData(reader: PayloadReader): void {
    const entry = this.#entries.get(reader.uint32());
    const index = reader.uint16();
    if (!entry || entry.refusal) return;
    const cost = Math.max(reader.remaining, SMALLEST_PIECE_BYTES);
    const limit = this.limits.maxLongDataBytes;
    if (index >= entry.statement.parameterCount) this.#refuse(entry, noSuchParameter(index));
    else if (this.#longDataBytes + cost > limit) this.#refuse(entry, tooMuchLongData(limit));
    else {
      entry.longData ??= new Map();
      const pieces = entry.longData.get(index) ?? [];
      pieces.push(Buffer.from(reader.bytes(reader.remaining)));
      entry.longData.set(index, pieces);
      entry.longDataBytes += cost;
      this.#longDataBytes += cost;
    }
  }

  reset(id: number): void {
    this.#dropLongData(this.find(id, 'mysqld_stmt_reset'));
  }

  close(id: number): void {
    const entry = this.#entries.get(id);
    if (!entry) return;
    this.#dropLongData(entry);
    this.#textBytes -= entry.textBytes;
    this.#entries.delete(id);
  }

  clear(): void {
    for (const id of this.#entries.keys()) this.close(id);
  }

  find(id: number, command: string): Entry {
    const entry = this.#entries.get(id);
    if (!entry) throw unknownStatement(id, command);
    return entry;
  }

  #refuse(entry: Entry, refusal: SqlError): void {
    this.#dropLongData(entry);
    entry.refusal = refusal;
  }

  #dropLongData(entry: Entry): void {
    this.#longDataBytes -= entry.longDataBytes;
    entry.longDataBytes = 0;
    entry.longData = undefined;
    entry.refusal = undefined;
  }
}
