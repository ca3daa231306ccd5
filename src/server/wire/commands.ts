import type { ByteString } from '../../charset/charset.js';
import { Command } from '../../protocol/constants.js';
import { MalformedPacketError, PayloadReader } from '../../protocol/payload-reader.js';
import { copyOf } from '../../protocol/payload-writer.js';
import { plainOk } from '../../protocol/replies.js';
import type { CommandHandler } from './handler.js';
import { noOpenCursor, unknownCommand } from './refusals.js';
import type { Reply } from './reply.js';
import type { StatementTable } from './statement-table.js';

const MULTI_STATEMENTS_ON = 0;
const MULTI_STATEMENTS_OFF = 1;

export interface CommandParts {
  readonly handler: CommandHandler;
  readonly reply: Reply;
  readonly statements: StatementTable;
  readonly client: { multiStatements: boolean };
  statistics(): ByteString;
}

/** Decodes a session's commands and has them answered. Each ends with `reply.finish()`, unless `run` throws. */
export class Commands {
  readonly #handler: CommandHandler;
  readonly #reply: Reply;
  readonly #statements: StatementTable;

  constructor(private readonly parts: CommandParts) {
    this.#handler = parts.handler;
    this.#reply = parts.reply;
    this.#statements = parts.statements;
  }

  /** The arguments are `buffer` from `start` to `end`. Throws `MalformedPacketError` if they cannot be read. */
  run(command: number, buffer: Buffer, start: number, end: number): void {
    try {
      if (command === Command.QUERY) this.#handler.query(buffer.toString('latin1', start, end));
      else if (command === Command.STMT_EXECUTE)
        this.#statements.execute(new PayloadReader(copyOf(buffer, start, end)));
      else this.#runOther(command, new PayloadReader(buffer, start, end));
    } catch (error) {
      if (error instanceof MalformedPacketError) throw error;
      this.#fail(error);
    }
  }

  #runOther(command: number, reader: PayloadReader): void {
    switch (command) {
      case Command.PING:
        this.#succeed();
        break;
      case Command.INIT_DB:
        this.#handler.useDatabase(reader.text(reader.remaining));
        break;
      case Command.PROCESS_KILL:
        this.#handler.kill(reader.uint32());
        break;
      case Command.FIELD_LIST:
        this.#inBackground(this.#listFields(reader.terminatedText()));
        break;
      case Command.STATISTICS:
        this.#sendStatistics();
        break;
      case Command.SET_OPTION:
        this.#setOption(reader.uint16());
        break;
      case Command.RESET_CONNECTION:
        this.#inBackground(this.#reset());
        break;
      case Command.STMT_PREPARE:
        this.#inBackground(this.#prepare(reader.text(reader.remaining)));
        break;
      case Command.STMT_SEND_LONG_DATA:
        this.#statements.addLongData(reader);
        this.#reply.finish();
        break;
      case Command.STMT_CLOSE:
        this.#statements.close(reader.uint32());
        this.#reply.finish();
        break;
      case Command.STMT_RESET:
        this.#statements.reset(reader.uint32());
        this.#succeed();
        break;
      case Command.STMT_FETCH: {
        // An execution that asks for a cursor gets its whole result at once, which the protocol lets a server do.
        const id = reader.uint32();
        this.#statements.find(id, 'mysqld_stmt_fetch');
        throw noOpenCursor(id);
      }
      case Command.REGISTER_SLAVE:
      case Command.BINLOG_DUMP:
      case Command.BINLOG_DUMP_GTID:
        if (!this.#handler.replication) throw unknownCommand(command);
        this.#handler.replication(command, Buffer.from(reader.bytes(reader.remaining)));
        break;
      default:
        throw unknownCommand(command);
    }
  }

  async #prepare(sql: ByteString): Promise<void> {
    this.#statements.checkRoomFor(sql.length);
    const statement = await this.#handler.prepare(sql);
    this.#reply.prepared(this.#statements.add(statement, sql.length), statement, this.#handler.status);
    this.#reply.finish();
  }

  async #listFields(table: ByteString): Promise<void> {
    this.#reply.fields(await this.#handler.fieldList(table), this.#handler.status);
    this.#reply.finish();
  }

  async #reset(): Promise<void> {
    this.#statements.clear();
    await this.#handler.reset();
    this.#succeed();
  }

  #sendStatistics(): void {
    const text = Buffer.from(this.parts.statistics(), 'latin1');
    this.#reply.row(text, 0, text.length);
    this.#reply.finish();
  }

  #setOption(option: number): void {
    if (option !== MULTI_STATEMENTS_ON && option !== MULTI_STATEMENTS_OFF) throw unknownCommand(Command.SET_OPTION);
    this.parts.client.multiStatements = option === MULTI_STATEMENTS_ON;
    this.#reply.endRows(this.#handler.status, 0);
    this.#reply.finish();
  }

  #inBackground(work: Promise<void>): void {
    work.catch((error: unknown) => this.#fail(error));
  }

  #succeed(): void {
    this.#reply.ok(plainOk(this.#handler.status));
    this.#reply.finish();
  }

  #fail(error: unknown): void {
    const { code, sqlState, message } = this.#handler.errorPacket(error);
    this.#reply.error(code, sqlState, message);
    this.#reply.finish();
  }
}
