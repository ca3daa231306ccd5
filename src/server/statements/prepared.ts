import type { ByteString } from '../../charset/charset.js';
import type { BoundParameter } from '../../protocol/messages.js';
import { type ParsedStatement, parseStatement } from '../../sql/parse.js';
import type { Invocation } from '../session/invocation.js';
import type { Session } from '../session/session.js';
import type { Environment } from '../variables/environment.js';

/** A statement that was parsed to be run later. It is planned afresh whenever the schema has changed. */
export class Prepared {
  readonly database: string | undefined;
  readonly parameterCount: number;
  /** Stands in for a fingerprint, none of which starts like it. */
  cacheKey: string;
  #parsed: ParsedStatement;
  #environment: Environment;

  constructor(
    session: Session,
    public sql: ByteString,
  ) {
    this.database = session.database;
    this.cacheKey = `\uffff${sql}`;
    this.#environment = session.environment;
    this.#parsed = parseStatement(sql, session.environment.prepareOptions);
    this.parameterCount = this.#parsed.parameterCount;
  }

  /** Whether its text still reads as it did. */
  fits({ environment }: Session): boolean {
    return environment === this.#environment;
  }

  /** A node reads the text under the session's present settings, so Floe must read it under those too. */
  invocation(session: Session, parameters: readonly BoundParameter[] | undefined): Invocation {
    if (!this.fits(session)) {
      const [from, to] = [this.#environment.parseOptions.charset, session.environment.parseOptions.charset];
      const sql = from === to ? this.sql : to.encode(from.decode(this.sql));
      this.#parsed = parseStatement(sql, session.environment.prepareOptions);
      this.sql = sql;
      this.cacheKey = `\uffff${sql}`;
      this.#environment = session.environment;
    }
    return { parsed: this.#parsed, database: this.database, parameters };
  }
}
