import type { ByteString } from '../../charset/charset.js';
import { SqlError } from '../../errors/sql-error.js';
import type { BoundParameter, StateChange } from '../../protocol/messages.js';
import type { ErrorPacket } from '../../protocol/replies.js';
import { parseNext, parseStatement } from '../../sql/parse.js';
import { replicate } from '../binlog/replication.js';
import { describeFields, describePrepared } from '../data/describe.js';
import { FastRoute } from '../data/fast-route.js';
import type { Instance } from '../instance.js';
import { dispatch } from '../statements/dispatch.js';
import { Prepared } from '../statements/prepared.js';
import { kill } from '../statements/processes.js';
import type { ClientInfo, CommandHandler, PreparedStatement, ReplyWriter } from '../wire/handler.js';
import { REPLICATION } from './activity.js';
import { reportError } from './error-packet.js';
import { Responder } from './responder.js';
import { Session } from './session.js';

export async function openSession(instance: Instance, client: ClientInfo, reply: ReplyWriter): Promise<CommandHandler> {
  await instance.peers.regainStanding();
  const session = new Session(instance, client, instance.accounts.login(client.user, client.host));
  if (client.database) session.use(session.environment.parseOptions.charset.decode(client.database));
  instance.workload.totals.connections++;
  return new Commands(session, reply);
}

/** Turns a connection's commands into statements of its session. */
class Commands implements CommandHandler {
  #session: Session;
  #responder: Responder;
  #fastRoute: FastRoute;

  constructor(session: Session, reply: ReplyWriter) {
    this.#session = session;
    this.#responder = new Responder(session, reply);
    this.#fastRoute = new FastRoute(session, this.#responder);
    session.instance.sessions.add(session);
  }

  get status(): number {
    return this.#session.status;
  }

  loginChanges(): StateChange[] | undefined {
    return this.#session.tracker.take();
  }

  query(sql: ByteString): void {
    this.#begin(sql);
    if (this.#refuseWhileDraining()) return;
    const planned = (): void => this.#run(() => this.#runStatements(sql));
    if (!this.#inGoodStanding() || !this.#fastRoute.tryText(sql, planned)) planned();
  }

  async prepare(sql: ByteString): Promise<PreparedStatement> {
    const session = this.#session;
    this.#begin(sql);
    try {
      await session.instance.peers.regainStanding();
      const prepared = new Prepared(session, sql);
      const columns = await describePrepared(session, prepared.invocation(session, []));
      return {
        parameterCount: prepared.parameterCount,
        columns,
        execute: (parameters) => this.#execute(prepared, parameters),
      };
    } finally {
      session.releaseTables();
      session.activity.end();
    }
  }

  useDatabase(name: ByteString): void {
    this.#runSimple(() => this.#session.use(this.#session.environment.parseOptions.charset.decode(name)));
  }

  async fieldList(table: ByteString): Promise<readonly Buffer[]> {
    const session = this.#session;
    await session.instance.peers.regainStanding();
    const { parseOptions } = session.environment;
    const name = parseOptions.charset.encode(`\`${parseOptions.charset.decode(table).replaceAll('`', '``')}\``);
    const parsed = parseStatement(`SELECT * FROM ${name}`, parseOptions);
    return describeFields(session, { parsed, database: session.database }).finally(() => session.releaseTables());
  }

  async reset(): Promise<void> {
    const old = this.#session;
    await old.close();
    this.#session = new Session(old.instance, old.client, old.principal);
    this.#session.database = old.database;
    this.#responder = new Responder(this.#session, this.#responder.reply);
    this.#fastRoute = new FastRoute(this.#session, this.#responder);
    old.instance.sessions.add(this.#session);
  }

  kill(connectionId: number): void {
    this.#runSimple(() => kill(this.#session, connectionId, 'connection'));
  }

  replication(command: number, payload: Buffer): void {
    this.#session.activity.begin(REPLICATION, 0);
    this.#run(() => replicate(this.#session, command, payload, this.#responder));
  }

  errorPacket(error: unknown): ErrorPacket {
    return reportError(this.#session, error);
  }

  close(): Promise<void> {
    return this.#session.close();
  }

  /** A proxy that has been frozen or cut off may hold an old catalog and old grants. */
  #inGoodStanding(): boolean {
    return this.#session.instance.peers.inGoodStanding;
  }

  #begin(sql: ByteString): void {
    const { instance, activity, variables } = this.#session;
    instance.workload.totals.questions++;
    activity.begin(sql, variables.statementLimitMs);
  }

  #refuseWhileDraining(): boolean {
    const { instance, transaction } = this.#session;
    if (!instance.sessions.isDraining || transaction.active) return false;
    this.#run(() => Promise.reject(new SqlError(1053, '08S01', 'Server shutdown in progress')));
    return true;
  }

  #execute(prepared: Prepared, parameters: readonly BoundParameter[]): void {
    this.#begin(prepared.sql);
    if (this.#refuseWhileDraining()) return;
    const planned = (): void =>
      this.#run(() =>
        dispatch(this.#session, prepared.invocation(this.#session, parameters), this.#responder, this.#fastRoute.learn),
      );
    if (!this.#inGoodStanding() || !this.#fastRoute.tryPrepared(prepared, parameters, planned)) planned();
  }

  async #runStatements(sql: ByteString): Promise<void> {
    const session = this.#session;
    for (let rest: ByteString | undefined = sql; rest !== undefined; ) {
      const { parseOptions } = session.environment;
      const next: ReturnType<typeof parseNext> = session.client.multiStatements
        ? parseNext(rest, parseOptions)
        : { parsed: parseStatement(rest, parseOptions), rest: undefined };
      const isAlone = rest === sql && next.rest === undefined;
      rest = next.rest;
      this.#responder.more = rest !== undefined;
      const invocation = { parsed: next.parsed, database: session.database };
      await dispatch(session, invocation, this.#responder, isAlone ? this.#fastRoute.learn : undefined);
      if (rest === undefined) return;
      session.releaseTables();
      if (session.activity.stopReason) throw session.activity.stopReason;
      this.#begin(rest);
    }
  }

  #runSimple(command: () => void | Promise<void>): void {
    this.#run(async () => {
      await command();
      this.#responder.answer({ kind: 'done' }, 'text', false);
    });
  }

  #run(command: () => Promise<void>): void {
    const responder = this.#responder;
    const run = async (): Promise<void> => {
      try {
        if (!this.#inGoodStanding()) await this.#session.instance.peers.regainStanding();
        await command();
      } catch (error) {
        responder.fail(error);
      }
      responder.finish();
    };
    void run();
  }
}
