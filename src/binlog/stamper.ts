import { escapeId } from 'mysql2/promise';
import type { Logger } from 'pino';
import type { ByteString } from '../charset/charset.js';
import type { DataNode } from '../nodes/data-node.js';
import type { NodeRequest } from '../nodes/request.js';
import type { Roster } from '../nodes/roster.js';
import { ColumnType } from '../protocol/constants.js';
import { BARRIER_TABLE, BEAT_TABLE } from './source/own-rows.js';
import type { StampClock, StampFormat } from './stamp.js';

const MAX_PARAMETERS = 0xffff;
const MAX_KEPT_TEXTS = 2000;
const MAX_KEPT_TEXT_BYTES = 1024;
const PULSE_MS = 1000;
/** Covers the stamps drawn between a run's last pulse and its end. */
const RESTART_MARGIN_MS = 3 * PULSE_MS;

function tableOn(node: DataNode, name: string): string {
  return `${escapeId(node.nodeSchema, true)}.${name}`;
}

/** Puts timestamps into the nodes' logs: with every write, and as a write of their own where a node is quiet. */
export class Stamper {
  readonly #latestBeats = new WeakMap<
    DataNode,
    { readonly stamp: bigint; readonly sentAt: number; pending: boolean }
  >();
  readonly #pulse = setInterval(() => this.#recordClock(), PULSE_MS).unref();
  readonly #stampedTexts = new Map<ByteString, ByteString>();
  readonly #takesParameter: boolean;
  #stamped = false;

  constructor(
    private readonly roster: Roster,
    readonly clock: StampClock,
    private readonly format: StampFormat,
    private readonly logger: Logger,
  ) {
    this.#takesParameter = roster.all[0].flavor === 'mariadb';
  }

  /**
   * Sets the clock past every stamp that earlier runs left on the node, even if the wall clock has been set back since.
   * Returns the stamp of a first heartbeat there.
   */
  async prepare(node: DataNode): Promise<bigint> {
    for (const table of [tableOn(node, BEAT_TABLE), tableOn(node, BARRIER_TABLE)]) {
      await node.control(
        `CREATE TABLE IF NOT EXISTS ${table} (id TINYINT PRIMARY KEY, stamp BIGINT UNSIGNED NOT NULL) ENGINE = InnoDB`,
      );
      await node.control(`INSERT IGNORE INTO ${table} VALUES (1, 0)`);
    }
    const [row] = await node.control<{ stamp: string }>(`SELECT stamp FROM ${tableOn(node, BEAT_TABLE)}`);
    this.clock.observe(BigInt(row?.stamp ?? 0), RESTART_MARGIN_MS);
    const stamp = await this.draw();
    await this.#write(node, BEAT_TABLE, stamp);
    return stamp;
  }

  /** A timestamp above all that any proxy has drawn. */
  async draw(): Promise<bigint> {
    await this.clock.catchUp();
    return this.#next();
  }

  /** For a statement of Floe's own that is about to be sent. */
  async comment(): Promise<string> {
    return this.format.comment(await this.draw());
  }

  /** For a client's statement, before which the clock has caught up with the other proxies. */
  stamp(request: NodeRequest): NodeRequest {
    const { sql, parameters, once } = request;
    if (!parameters || once || parameters.length === MAX_PARAMETERS || !this.#takesParameter) {
      // No two such texts are the same, so none is worth keeping prepared.
      return { ...request, sql: this.format.comment(this.#next()) + sql, once: true };
    }
    const value = Buffer.allocUnsafe(8);
    value.writeBigUInt64LE(this.#next());
    const stamp = { type: ColumnType.LONGLONG, unsigned: true, value };
    return { ...request, sql: this.#withParameter(sql), parameters: [stamp, ...parameters] };
  }

  /** Makes the node log a timestamp of at least `stamp`, unless it has just been told to. */
  beat(node: DataNode, stamp: bigint): void {
    const latest = this.#latestBeats.get(node);
    if (!node.healthy || latest?.pending) return;
    if (latest && latest.stamp >= stamp && performance.now() - latest.sentAt < PULSE_MS) return;
    this.clock.observe(stamp);
    const beat = { stamp: this.clock.next(), sentAt: performance.now(), pending: true };
    this.#latestBeats.set(node, beat);
    // A former primary must not vouch for a time at which other proxies already write to its successor.
    this.#write(node, BEAT_TABLE, beat.stamp, 'NOT @@global.read_only')
      .catch((error) => this.logger.debug({ err: error, node: node.id }, 'Could not write a binlog heartbeat'))
      .finally(() => {
        beat.pending = false;
      });
  }

  /** Rows without a stamp wait for no other node. Those that the node logs after this follow all that is confirmed now. */
  async barrier(node: DataNode): Promise<void> {
    await this.#write(node, BARRIER_TABLE, await this.draw());
  }

  stop(): void {
    clearInterval(this.#pulse);
  }

  /** The same string each time, which a connection finds among its statements without reading it. */
  #withParameter(sql: ByteString): ByteString {
    const texts = this.#stampedTexts;
    const known = texts.get(sql);
    if (known !== undefined) return known;
    const stamped = this.format.withParameter + sql;
    if (texts.size === MAX_KEPT_TEXTS) texts.clear();
    if (sql.length <= MAX_KEPT_TEXT_BYTES) texts.set(sql, stamped);
    return stamped;
  }

  #next(): bigint {
    this.#stamped = true;
    return this.clock.next();
  }

  #recordClock(): void {
    const node = this.#stamped && this.roster.all.find(({ healthy }) => healthy);
    if (!node) return;
    this.#stamped = false;
    this.beat(node, this.clock.next());
  }

  /** The row must change in order to be logged, even if another proxy has drawn the same stamp. */
  async #write(node: DataNode, table: string, stamp: bigint, condition = 'TRUE'): Promise<void> {
    await node.control(
      `${this.format.comment(stamp)}UPDATE ${tableOn(node, table)} SET stamp = GREATEST(stamp + 1, ${stamp})
        WHERE ${condition}`,
    );
  }
}
