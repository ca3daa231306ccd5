import type { Expression } from '../../sql/ast/expression.js';
import type {
  OrderItem,
  Query,
  QueryBody,
  Select,
  TableExpression,
  TableReference,
  Values,
  With,
} from '../../sql/ast/query.js';
import { childExpressions, childQuery, windowExpressions } from '../../sql/walk.js';
import { type Footprint, unknownKind } from './need.js';

/** Finds the tables that queries and expressions read, within one scope of common table expressions. */
export class Reads {
  constructor(
    private readonly footprint: Footprint,
    private readonly commonTables: ReadonlySet<string> = new Set(),
    private readonly outer?: Reads,
  ) {}

  query({ with: clause, body, orderBy }: Query): void {
    const reads = this.with(clause);
    reads.#body(body);
    reads.ordering(orderBy?.items);
  }

  /** Reads the clause, and returns the scope that follows it. */
  with(clause: With | undefined): Reads {
    if (!clause) return this;
    // Without RECURSIVE a name is not yet in scope in its own query, where it still means the table.
    const names = new Set(clause.recursive ? clause.tables.map(({ name }) => name.name) : []);
    const inner = new Reads(this.footprint, names, this);
    for (const { name, query } of clause.tables) {
      inner.query(query);
      names.add(name.name);
    }
    return inner;
  }

  /** Leaves out the references in `written`, for which the caller asks other privileges. */
  from(node: TableExpression, written: readonly TableReference[] = []): void {
    switch (node.kind) {
      case 'table': {
        const { database, table } = node.name;
        const isCommon = !database && this.isCommonTable(table.name);
        if (!isCommon && !written.includes(node)) this.footprint.rows(node.name, 'SELECT');
        break;
      }
      case 'derived':
        this.query(node.query);
        break;
      case 'table-function':
        this.expressions(node.args);
        break;
      case 'join':
        this.from(node.left, written);
        this.from(node.right, written);
        this.expression(node.on);
        break;
      default:
        unknownKind(node);
    }
  }

  expression(expression: Expression | undefined): void {
    if (!expression || expression.kind === 'literal') return;
    this.footprint.expressions.push(expression);
    if (expression.kind === 'next-value')
      this.footprint.add({ kind: 'next-value', database: expression.database?.name, name: expression.sequence.name });
    this.expressions(childExpressions(expression));
    const query = childQuery(expression);
    if (query) this.query(query);
  }

  expressions(expressions: readonly Expression[]): void {
    for (const expression of expressions) this.expression(expression);
  }

  values({ rows }: Values): void {
    for (const row of rows) if (!row.literalsOnly) this.expressions(row.values);
  }

  ordering(items: readonly OrderItem[] = []): void {
    for (const { expression } of items) this.expression(expression);
  }

  #body(body: QueryBody): void {
    switch (body.kind) {
      case 'query':
        this.query(body);
        break;
      case 'select':
        this.#select(body);
        break;
      case 'set-operation':
        for (const operand of body.operands) this.#body(operand);
        break;
      case 'values':
        this.values(body);
        break;
      default:
        unknownKind(body);
    }
  }

  #select({ from, items, where, groupBy, having, windows }: Select): void {
    if (from) this.from(from);
    for (const item of items) if (item.kind === 'item') this.expression(item.expression);
    this.expression(where);
    this.ordering(groupBy?.items);
    this.expression(having);
    for (const { spec } of windows) this.expressions(windowExpressions(spec));
  }

  /** Servers disagree on whether case matters here, so a name in another case counts as the table. */
  private isCommonTable(name: string): boolean {
    return this.commonTables.has(name) || this.outer?.isCommonTable(name) === true;
  }
}
