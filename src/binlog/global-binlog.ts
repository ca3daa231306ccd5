import { createHash, randomBytes } from 'node:crypto';
import { mkdir } from 'node:fs/promises';
import { resolve } from 'node:path';
import type { Logger } from 'pino';
import type { MetaQueries, MetaSchema } from '../catalog/meta-schema.js';
import type { DataNode } from '../nodes/data-node.js';
import type { NodeRequest } from '../nodes/request.js';
import type { ServedLog } from './dump.js';
import { prepareLog, recordNewestFile } from './log-setup.js';
import { MergeThread } from './merge/merge-thread.js';
import type { FromMerge } from './merge/messages.js';
import { preparedBranches } from './node-logs.js';
import { BINLOG_DEFAULTS, type BinlogOptions } from './options.js';
import { Publication } from './publication.js';
import { type LoggedTable, MARKER_TABLE, type SchemaMarker } from './schema-marker.js';
import { type StampClock, StampFormat } from './stamp.js';
import { Stamper } from './stamper.js';
import { lockDirectory } from './store/directory-lock.js';
import { isPastRetention, type LogFile, listLogFiles, purgeWhile } from './store/log-files.js';

export interface BinlogParts {
  readonly options: BinlogOptions;
  readonly serverVersion: string;
  readonly meta: MetaSchema;
  readonly nodes: readonly DataNode[];
  readonly clock: StampClock;
  readonly logger: Logger;
  /** The cluster's tables now. Called only if a new log begins. */
  tables(): readonly LoggedTable[];
}

const RETENTION_CHECK_MS = 10_000;
const AUDIT_MS = 15_000;
/** Above the small numbers that people give their servers, and positive for readers that hold it in 32 signed bits. */
const LOWEST_DERIVED_ID = 2 ** 30;

/** The cluster's one log: it stamps the writes, keeps the merge running, and tells readers how far it has come. */
export class GlobalBinlog implements ServedLog {
  readonly directory: string;
  readonly serverId: number;
  readonly serverUuid: string;
  readonly #thread: MergeThread;
  readonly #retentionCheck = setInterval(() => this.#applyRetention(), RETENTION_CHECK_MS).unref();

  private constructor(
    private readonly parts: BinlogParts,
    readonly settings: Required<BinlogOptions>,
    readonly publication: Publication,
    private readonly stamper: Stamper,
    private readonly unlock: () => Promise<void>,
  ) {
    const { meta, nodes, serverVersion } = parts;
    const { directory, serverId, maxFileBytes } = settings;
    this.directory = directory;
    this.serverId = serverId;
    const digest = createHash('md5').update(meta.clusterId).digest('hex');
    this.serverUuid = digest.replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-');
    this.#thread = new MergeThread(
      {
        directory,
        serverId,
        serverVersion,
        maxFileBytes,
        metaSchema: meta.name,
        nodes: nodes.map(({ options, nodeSchema }) => ({ options, nodeSchema })),
        auditMs: AUDIT_MS,
      },
      (message) => this.#receive(message),
    );
  }

  /** Call it after recovery and before any write or DDL. */
  static async start(parts: BinlogParts): Promise<GlobalBinlog> {
    const { options, serverVersion, meta, nodes, clock, logger, tables } = parts;
    const {
      serverId = LOWEST_DERIVED_ID + Number.parseInt(meta.clusterId.slice(0, 7), 16),
      maxFileBytes = BINLOG_DEFAULTS.maxFileBytes,
      retentionMs = BINLOG_DEFAULTS.retentionMs,
      retentionBytes = BINLOG_DEFAULTS.retentionBytes,
    } = options;
    const directory = resolve(options.directory);
    await mkdir(directory, { recursive: true, mode: 0o700 });
    const unlock = await lockDirectory(directory);
    try {
      const end = await prepareLog({ directory, author: { serverId, serverVersion }, meta, nodes, logger, tables });
      const stamper = await Stamper.start(nodes, clock, new StampFormat(meta.clusterId), logger);
      const settings = { directory, serverId, maxFileBytes, retentionMs, retentionBytes };
      return new GlobalBinlog(parts, settings, new Publication(end), stamper, unlock);
    } catch (error) {
      await unlock();
      throw error;
    }
  }

  /** Every request that changes stored rows must pass through here as it is sent. */
  readonly stamp = (request: NodeRequest): NodeRequest => this.stamper.stamp(request);

  /** Gives a DDL its place in the log, as part of a meta transaction. No transaction may be writing its tables. */
  async record(marker: SchemaMarker, transaction: MetaQueries): Promise<void> {
    const [table, id] = [this.parts.meta.table(MARKER_TABLE), randomBytes(16)];
    const row = [id, Buffer.from(JSON.stringify(marker))];
    await transaction.execute(`${this.stamper.comment()}INSERT INTO ${table} VALUES (?, ?)`, row);
    await transaction.execute(`DELETE FROM ${table} WHERE id = ?`, [id]);
  }

  /** Whether the log came to hold every transaction that has been confirmed so far, in time. */
  catchUp(signal: AbortSignal, timeoutMs: number): Promise<boolean> {
    const stamp = this.parts.clock.next();
    this.#thread.send({ kind: 'reach', stamp });
    return this.publication.until(() => this.publication.reached >= stamp, signal, timeoutMs);
  }

  /** Whether a new file began in time. */
  rotate(signal: AbortSignal, timeoutMs: number): Promise<boolean> {
    const { file } = this.publication.end;
    this.#thread.send({ kind: 'rotate' });
    return this.publication.until(() => this.publication.end.file !== file, signal, timeoutMs);
  }

  files(): Promise<LogFile[]> {
    return listLogFiles(this.directory, this.publication.end);
  }

  async purge(isDue: (file: LogFile, bytesLeft: number) => boolean): Promise<void> {
    await purgeWhile(this.directory, await this.files(), isDue);
  }

  async close(): Promise<void> {
    clearInterval(this.#retentionCheck);
    this.stamper.stop();
    await this.#thread.stop();
    await this.unlock();
  }

  #receive(message: FromMerge): void {
    const { logger, meta } = this.parts;
    switch (message.kind) {
      case 'published': {
        const rotated = message.end.file !== this.publication.end.file;
        this.publication.advance(message.end, message.reached);
        if (!rotated) break;
        this.#inBackground('record the newest binlog file', recordNewestFile(meta, message.end.file));
        this.#applyRetention();
        break;
      }
      case 'beat':
        this.stamper.beat(message.nodeId, message.stamp);
        break;
      case 'audit':
        this.#inBackground('list the prepared branches', this.#audit(message.transactionIds));
        break;
      case 'warning':
        logger.warn(message.message);
        break;
      case 'halted': {
        const reason = `The global binlog has stopped. ${message.reason}`;
        logger.error(reason);
        this.publication.halt(reason);
        break;
      }
    }
  }

  async #audit(undecided: readonly string[]): Promise<void> {
    const prepared = (await Promise.all(this.parts.nodes.map(preparedBranches))).flat();
    const transactionIds = undecided.filter((id) => !prepared.some((xid) => xid.startsWith(`${id}.`)));
    this.#thread.send({ kind: 'settled', transactionIds, stamp: this.parts.clock.next() });
  }

  #applyRetention(): void {
    const retention = { maxAgeMs: this.settings.retentionMs, maxBytes: this.settings.retentionBytes };
    this.#inBackground(
      'remove old binlog files',
      this.purge((file, bytesLeft) => isPastRetention(retention, file, bytesLeft)),
    );
  }

  #inBackground(what: string, work: Promise<void>): void {
    work.catch((error: Error) => this.parts.logger.warn(`Could not ${what}: ${error.message}`));
  }
}
