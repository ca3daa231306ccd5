import type { ByteString } from '../charset/charset.js';
import { QUERY_INTERRUPTED } from '../errors/mysql-errors.js';
import { SqlError } from '../errors/sql-error.js';
import type { Channel } from '../protocol/channel.js';
import { decodeColumnDefinition } from '../protocol/column-definition.js';
import { Command } from '../protocol/constants.js';
import { writeParameters } from '../protocol/execute.js';
import type { BoundParameter, Ok } from '../protocol/messages.js';
import { copyOf } from '../protocol/payload-writer.js';
import { type Cell, splitRow } from '../protocol/row.js';
import { AppliedSettings } from './applied-settings.js';
import type { DataNode } from './data-node.js';
import type { Dialled } from './dial.js';
import { NodeUnavailableError, tooLargeForNode } from './errors.js';
import { type Expectation, ReplyDecoder } from './reply-decoder.js';
import { type NodeRequest, type ReplySink, type Settings, sinkOf } from './request.js';
import { sendFile } from './send-file.js';
import { StatementCache } from './statement-cache.js';

export interface QueryResult {
  readonly columns: readonly Buffer[];
  readonly rows: Cell[][];
  readonly ok: Ok;
}

export interface Description {
  readonly parameterCount: number;
  readonly columns: readonly Buffer[];
}

const LATEST_STATEMENT = 0xffff_ffff;
const TOO_MANY_STATEMENTS = 1461;
/** The most that a command, or a parameter, takes besides its text or value. */
const OVERHEAD_BYTES = 12;

function ignore(): void {}

function packetBytes({ sql, parameters }: NodeRequest): number {
  let values = 0;
  if (parameters) for (const { value } of parameters) values += OVERHEAD_BYTES + (value?.length ?? 0);
  return OVERHEAD_BYTES + Math.max(sql.length, values);
}

/**
 * One connection of the data path. Requests are pipelined and answered in order. Three things make later requests wait
 * for a reply: a change of settings, preparing a statement, and a file.
 */
export class NodeConnection {
  readonly threadId: number;
  /** False once its state is in doubt. It serves its holder to the end, and the pool then closes it. */
  reusable = true;
  /** While it is set, every request passes through it first. */
  rewrite: ((request: NodeRequest) => NodeRequest) | undefined;
  /** While it is set, the reply to every statement that is run goes to the sink that it makes. */
  watch: ((request: NodeRequest, sink: ReplySink) => ReplySink) | undefined;
  readonly #channel: Channel;
  readonly #replies: ReplyDecoder;
  readonly #settings = new AppliedSettings();
  readonly #statements: StatementCache;
  readonly #held: { readonly request: NodeRequest; readonly sink: Expectation }[] = [];
  #blocked = false;
  /**
   * MariaDB can execute the latest statement before its id is known. After some refusals to prepare, though, that still
   * means the one before, so this is false while that one may be open.
   */
  #canExecuteLatest = false;
  #failure: SqlError | undefined;

  constructor(
    readonly node: DataNode,
    { channel, threadId }: Dialled,
  ) {
    this.threadId = threadId;
    this.#channel = channel;
    this.#statements = new StatementCache(node.statementsPerConnection, (id) => this.#closeStatement(id));
    const replies = new ReplyDecoder(node.columnCache);
    this.#replies = replies;
    const lost = (cause: unknown): void => this.destroy(new NodeUnavailableError(node.id, cause));
    channel.attach({ packet: replies.packet.bind(replies), broken: lost, disconnected: lost });
    channel.resume();
  }

  get closed(): boolean {
    return this.#failure !== undefined;
  }

  /** By all its statements so far. */
  get affectedRows(): number {
    return this.#replies.affectedRows;
  }

  /** No reply is outstanding. */
  get idle(): boolean {
    return this.#replies.awaiting.length === 0 && this.#held.length === 0;
  }

  /** Never calls the sink before returning. */
  send(given: NodeRequest, target: Expectation): void {
    const sink = this.watch && !target.prepared ? this.watch(given, target) : target;
    const request = this.rewrite?.(given) ?? given;
    const failure = this.#failure;
    if (failure) queueMicrotask(() => sink.fail(failure));
    else if (this.#blocked) this.#held.push({ request, sink });
    else this.#transmit(request, sink);
  }

  /** Gathers the whole reply. */
  query(request: NodeRequest): Promise<QueryResult> {
    return new Promise((resolve, reject) => {
      const format = request.parameters ? 'binary' : 'text';
      const rows: Cell[][] = [];
      let columns: readonly Buffer[] = [];
      let types: number[] = [];
      this.send(request, {
        columns(definitions) {
          columns = definitions;
          types = definitions.map((definition) => decodeColumnDefinition(definition).type);
        },
        row: (buffer, start, end) => void rows.push(splitRow(copyOf(buffer, start, end), types, format)),
        end: (ok) => resolve({ columns, rows, ok }),
        fail: reject,
      });
    });
  }

  /** Prepares a statement without running it. */
  describe(sql: ByteString, settings?: Settings): Promise<Description> {
    return new Promise((resolve, reject) => {
      const description = { parameterCount: 0, columns: [] as readonly Buffer[] };
      const sink: Expectation = {
        ...sinkOf(() => resolve(description), reject),
        prepared(_id, parameterCount) {
          description.parameterCount = parameterCount;
        },
        columns(definitions) {
          description.columns = definitions;
        },
      };
      this.send({ sql, settings }, sink);
    });
  }

  /** Stops delivering after the current packet. */
  pause(): void {
    this.#channel.pause();
  }

  resume(): void {
    this.#channel.resume();
  }

  /** Fails every outstanding request before it returns, and later ones with the same error. */
  destroy(error?: SqlError): void {
    if (this.#failure) return;
    const failure = error ?? new NodeUnavailableError(this.node.id, 'the connection was closed');
    this.#failure = failure;
    if (this.idle) this.#channel.quit();
    else this.#channel.destroy();
    const sinks = [...this.#replies.awaiting.splice(0), ...this.#held.splice(0).map(({ sink }) => sink)];
    for (const sink of sinks) sink.fail(failure);
  }

  #transmit(request: NodeRequest, sink: Expectation): void {
    const { sql, settings, parameters, file } = request;
    if (settings && !this.#settings.matches(settings)) this.#configure(settings, request, sink);
    else if (packetBytes(request) > this.node.maxPacketBytes) this.#refuseOversized(sink);
    else if (parameters) {
      const id = this.#statements.find(this.#settings.signature, sql);
      if (id !== undefined) this.#execute(id, parameters, sink);
      else if (request.once && this.#canExecuteLatest) this.#executeOnce(sql, parameters, sink);
      else this.#prepare(request, parameters, sink);
    } else if (file) this.#load(sql, file, sink);
    else if (sink.prepared) this.#describe(sql, sink);
    else this.#command(Command.QUERY, sql, sink);
  }

  #command(command: number, text: ByteString, sink: Expectation): void {
    this.#channel.out.command(command).text(text).end();
    this.#await(sink);
  }

  #execute(statementId: number, parameters: readonly BoundParameter[], sink: ReplySink): void {
    const { out } = this.#channel;
    writeParameters(out.command(Command.STMT_EXECUTE).uint32(statementId), parameters);
    out.end();
    this.#await(sink);
  }

  #await(sink: Expectation): void {
    this.#replies.awaiting.push(sink);
    this.#channel.flushSoon();
  }

  #closeStatement(statementId: number): void {
    this.#channel.out.command(Command.STMT_CLOSE).uint32(statementId).end();
    this.#channel.flushSoon();
  }

  /** Holds later requests back until the reply that this sink is for has ended. */
  #barrier(end: (ok: Ok) => void, fail: (error: SqlError) => void): ReplySink {
    this.#blocked = true;
    const lift = <T>(settle: (outcome: T) => void, outcome: T): void => {
      settle(outcome);
      this.#blocked = false;
      while (!this.#blocked) {
        const next = this.#held.shift();
        if (!next) return;
        this.#transmit(next.request, next.sink);
      }
    };
    return sinkOf(
      (ok) => lift(end, ok),
      (error) => lift(fail, error),
    );
  }

  /** The statement is not pipelined behind the SET, as it would run even if that failed. */
  #configure(settings: Settings, request: NodeRequest, sink: Expectation): void {
    const applied = (): void => {
      this.#settings.adopt(settings);
      this.#held.unshift({ request, sink });
    };
    const refused = (error: SqlError): void => {
      if (error.code === QUERY_INTERRUPTED) this.#settings.doubt(settings);
      this.reusable = false;
      sink.fail(error);
    };
    this.#command(Command.QUERY, this.#settings.statementFor(settings), this.#barrier(applied, refused));
  }

  #prepare({ sql, once }: NodeRequest, parameters: readonly BoundParameter[], sink: ReplySink): void {
    let statementId = 0;
    const run = (): void => {
      this.#execute(statementId, parameters, sink);
      if (once) this.#closeStatement(statementId);
      else this.#statements.offer(this.#settings.signature, sql, statementId);
      this.#canExecuteLatest = once === true && this.node.flavor === 'mariadb';
    };
    const refused = (error: SqlError): void => {
      if (error.code === TOO_MANY_STATEMENTS) this.#statements.clear();
      sink.fail(error);
    };
    const prepared = (id: number): void => {
      statementId = id;
    };
    this.#command(Command.STMT_PREPARE, sql, { ...this.#barrier(run, refused), prepared });
  }

  #executeOnce(sql: ByteString, parameters: readonly BoundParameter[], sink: ReplySink): void {
    let refusal: SqlError | undefined;
    const refused = (error: SqlError): void => {
      refusal = error;
    };
    this.#command(Command.STMT_PREPARE, sql, { ...sinkOf(ignore, refused), prepared: ignore });
    this.#execute(LATEST_STATEMENT, parameters, {
      columns: (definitions) => sink.columns(definitions),
      row: (buffer, start, end) => sink.row(buffer, start, end),
      end: (ok) => sink.end(ok),
      fail: (error) => sink.fail(refusal ?? error),
    });
    this.#closeStatement(LATEST_STATEMENT);
  }

  #describe(sql: ByteString, sink: Expectation): void {
    const prepared = (id: number, parameterCount: number): void => {
      this.#closeStatement(id);
      sink.prepared?.(id, parameterCount);
    };
    const barrier = this.#barrier(sink.end, sink.fail);
    this.#command(Command.STMT_PREPARE, sql, { ...barrier, columns: sink.columns, prepared });
  }

  #load(sql: ByteString, file: AsyncIterable<Buffer>, sink: ReplySink): void {
    let sending = false;
    const failed = (error: SqlError): void => {
      if (sending) this.destroy(error);
      sink.fail(error);
    };
    // Hanging up is the only way to tell a node that a file is incomplete.
    const fileWanted = (): void => {
      sending = true;
      sendFile(this.#channel, file).then(
        () => {
          sending = false;
        },
        (error: unknown) => this.destroy(error instanceof SqlError ? error : undefined),
      );
    };
    this.#command(Command.QUERY, sql, { ...this.#barrier((ok) => sink.end(ok), failed), fileWanted });
  }

  /** The node would hang up on it. A ping takes its place, so that the refusal comes in its turn. */
  #refuseOversized(sink: ReplySink): void {
    const refuse = (): void => sink.fail(tooLargeForNode(this.node.id, this.node.maxPacketBytes));
    this.#command(Command.PING, '', sinkOf(refuse, refuse));
  }
}
