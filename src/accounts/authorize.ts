import type { CatalogSnapshot, View } from '../catalog/schema.js';
import { noDatabaseSelected } from '../errors/mysql-errors.js';
import type { TableName } from '../sql/ast/query.js';
import type { ScanHint } from '../sql/hints.js';
import { type ParsedStatement, type ParseOptions, parseStatement } from '../sql/parse.js';
import { checkCalls, checkStaysOnShard } from './confinement.js';
import { databaseDenied, operationDenied, tableDenied } from './errors.js';
import { type AnyOf, type Footprint, type Need, unknownKind } from './needs/need.js';
import { footprintOf } from './needs/statement.js';
import type { Rights } from './rights.js';

export interface AuthorizeContext {
  readonly rights: Rights;
  readonly database: string | undefined;
  readonly snapshot: CatalogSnapshot;
  /** The session's, since the planner reads a view's text with them too. */
  readonly parseOptions: ParseOptions;
}

/** Throws unless the account may run the statement. No refusal depends on whether a named object exists. */
export function authorize(parsed: ParsedStatement, context: AuthorizeContext): void {
  context.rights.checkExists();
  new Authorization(context).statement(parsed);
}

class Authorization {
  readonly #rights: Rights;
  /** The views met so far. Each is checked once, however often it is used. */
  readonly #views = new Set<View>();

  constructor(private readonly context: AuthorizeContext) {
    this.#rights = context.rights;
  }

  statement(parsed: ParsedStatement): void {
    const { nodes, scan } = parsed.hints;
    const footprint = this.#footprint(parsed);
    if (nodes || scan?.nodes || scan?.realTables) this.#checkHinter();
    if (nodes) checkStaysOnShard(parsed.statement, footprint);
    if (scan) this.#checkScan(scan);
    if (this.#rights.isRoot) return;
    for (const need of footprint.needs) this.#check(need);
    for (const need of footprint.needs) this.#checkReach(need);
    // A set's iteration takes in what is added meanwhile, so this reaches the views under views.
    for (const { expansion } of this.#views)
      for (const need of this.#footprintOfText(expansion).needs) this.#check(need);
  }

  #footprint({ statement }: ParsedStatement): Footprint {
    const footprint = footprintOf(statement, (table, column) => this.#hasColumn(table, column));
    checkCalls(statement, footprint);
    return footprint;
  }

  #footprintOfText(sql: string): Footprint {
    const { parseOptions } = this.context;
    return this.#footprint(parseStatement(parseOptions.charset.encode(sql), parseOptions));
  }

  #hasColumn({ database, table }: TableName, column: string): boolean {
    const found = this.context.snapshot.database(this.#databaseOf({ database: database?.name }));
    return found?.table(table.name)?.column(column) !== undefined;
  }

  #databaseOf({ database = this.context.database }: { readonly database?: string }): string {
    if (database === undefined) throw noDatabaseSelected();
    return database;
  }

  #checkHinter(): void {
    if (!this.#rights.administers(this.#databaseOf({})))
      throw operationDenied('only the administrator of the current database may pick its shards with a hint');
  }

  #checkScan({ condition }: ScanHint): void {
    if (condition !== undefined && this.#footprintOfText(`DO ${condition}`).needs.length > 0)
      throw operationDenied("a scan() hint's condition cannot read tables or sequences");
  }

  #check(need: Need): void {
    const rights = this.#rights;
    switch (need.kind) {
      case 'table':
      case 'definition': {
        const database = this.#databaseOf(need);
        const { table, anyOf } = need;
        if (!anyOf.some((each) => rights.holds(each, { database, table })))
          throw tableDenied(rights.account, anyOf[0], table);
        const view = need.kind === 'table' ? this.context.snapshot.database(database)?.view(table) : undefined;
        if (view) this.#views.add(view);
        break;
      }
      case 'database':
        this.#checkDatabase(this.#databaseOf(need), need.anyOf);
        break;
      case 'sequence':
        this.#checkDatabase(this.#databaseOf(need), [need.privilege]);
        break;
      case 'next-value':
        if (!rights.holdsWithin('INSERT', this.#databaseOf(need)))
          throw tableDenied(rights.account, 'INSERT', need.name);
        break;
      case 'use':
        rights.checkUse(this.#databaseOf(need));
        break;
      case 'administer':
        if (!rights.administers(this.#databaseOf(need)))
          throw operationDenied('only the administrator of the current database may run this statement');
        break;
      case 'create-or-drop-database':
        throw databaseDenied(rights.account, need.database);
      case 'root':
        rights.checkRoot(need.action);
        break;
      case 'administrator':
        rights.checkAdministrator(need.action);
        break;
      case 'replication':
        rights.checkReplication(need.privilege);
        break;
      default:
        unknownKind(need);
    }
  }

  #checkDatabase(database: string, anyOf: AnyOf): void {
    if (!anyOf.some((privilege) => this.#rights.holds(privilege, { database })))
      throw databaseDenied(this.#rights.account, database);
  }

  #checkReach(need: Need): void {
    if (!('table' in need || 'name' in need) || need.database === undefined) return;
    this.#rights.checkReach(this.context.database, need.database, 'table' in need ? need.table : need.name);
  }
}
