import type { Logger } from 'pino';
import type { Catalog } from '../catalog/catalog.js';
import type { DdlEngine } from '../ddl/engine.js';
import type { Warning } from '../errors/sql-error.js';
import type { DataNode } from '../nodes/data-node.js';
import type { Settings } from '../nodes/request.js';
import type { Expression } from '../sql/ast/expression.js';
import type { ParsedStatement, ParseOptions } from '../sql/parse.js';

export interface ResultColumn {
  readonly name: string;
  readonly type: 'text' | 'integer';
}

export type ResultValue = string | number | bigint | null;

/** A result that Floe makes itself. The session encodes it for the client's protocol and character set. */
export interface Listing {
  readonly kind: 'listing';
  readonly columns: readonly ResultColumn[];
  readonly rows: readonly (readonly ResultValue[])[];
  readonly warnings?: readonly Warning[];
}

export interface Done {
  readonly kind: 'done';
  readonly affectedRows?: number;
  readonly info?: string;
  readonly warnings?: readonly Warning[];
}

export type Outcome = Listing | Done;

/** What a statement that Floe answers itself may use of the server and of its session. */
export interface StatementContext {
  readonly catalog: Catalog;
  readonly ddl: DdlEngine;
  readonly nodes: readonly [DataNode, ...DataNode[]];
  readonly logger: Logger;
  readonly database: string | undefined;
  readonly parseOptions: ParseOptions;
  readonly settings: Settings;
  /** The session has set `sql_quote_show_create`, as dump programs do. They get definitions as the nodes spell them. */
  readonly isDumping: boolean;
  /** Aborted by KILL and by a disconnect. */
  readonly signal: AbortSignal;
  /** A PolarDB-X parameter by upper-case name: the statement's hint, else the session's value. */
  parameter(name: string): string | undefined;
  /** The implicit commit. Every DDL starts with it. */
  commit(): Promise<void>;
  /** Tells the session that a database is gone, in case it is the current one. */
  leaveDatabase(name: string): void;
  /** Whether listings may show this database, or this table of it. */
  canSee(database: string, table?: string): boolean;
  /** Keeps the rows that meet the WHERE clause of a SHOW statement. */
  filter(listing: Listing, where: Expression): Promise<Listing>;
  /** Runs a query, UPDATE or INSERT in this session, and discards any rows. */
  run(parsed: ParsedStatement): Promise<Done>;
  /** The labels of a query's columns. Fails as the query itself would on an unknown name. */
  labelsOf(query: ParsedStatement): Promise<readonly string[]>;
  /** The column definitions, one SQL text each, that CREATE TABLE … SELECT gives this query's columns. */
  columnsOf(query: ParsedStatement): Promise<readonly { readonly name: string; readonly definitionSql: string }[]>;
}
